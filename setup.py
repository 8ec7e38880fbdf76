"""Build the C core, and ship the recipe steps inside the package."""

from setuptools import find_namespace_packages, setup

setup(
    packages=find_namespace_packages(include=["kaldi_voicing*"], exclude=["*.__pycache__"]),
    package_data={"kaldi_voicing": ["py.typed", "*.pyi"], "": ["*.sh"]},
    cffi_modules=["csrc/build_core.py:builder"],
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
)
