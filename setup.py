"""Build the C core, and ship the recipe steps inside the package."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["kaldi_voicing*"]), "kaldi_voicing.steps"],
    package_dir={"kaldi_voicing.steps": "egs/steps"},
    package_data={"kaldi_voicing": ["py.typed", "*.pyi"], "kaldi_voicing.steps": ["*", "*/*"]},
    cffi_modules=["csrc/build_core.py:builder"],
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
)
