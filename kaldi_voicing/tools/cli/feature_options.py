"""The options of the features on a command line: their values, and their help."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from kaldi_voicing.core import library
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.errors import OptionError
from kaldi_voicing.features.unread import EVERY_RUN, options_of, plan_at_usual_rate, warn_of_unread
from kaldi_voicing.tools.cli import flags, log
from kaldi_voicing.tools.cli.feature_config import KaldiToolOptions, has_mel_bins
from kaldi_voicing.tools.cli.pitch_config import PitchConfigOptions, with_pitch_configs
from kaldi_voicing.tools.cli.tool import Call, Tool

_KALDIS_RATE = 16000


def feature_options(call: Call, features: Iterable[str]) -> FeatureOptions:
    """Return the options that a command line gives some features, and warn of idle flags."""
    chosen = tuple(features)
    options = with_pitch_configs(call, chosen)
    warn_of_unread(chosen, options, call.typed)
    plan = plan_at_usual_rate(chosen, options)
    if plan and plan.reads("speech_mask_version"):
        version = library.speech_mask_version(vars(options))
        log.info(f"The version of the speech mask is {version}")
    names_no_rate = "config" in call.given and not call.given & {"sample_frequency", "htk_config"}
    if names_no_rate and options.sample_frequency is None and plan and plan.depends_on_rate:
        return options.with_values(sample_frequency=_KALDIS_RATE)
    return options


def _families() -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for feature, family in library.FAMILIES.items():
        families.setdefault(family, []).append(feature)
    return families


class FeatureTool(Tool):
    """A tool that computes features. Its short help lists them, without their own options."""

    def in_short_help(self, name: str) -> bool:
        of_features = flags.collect_fields([FeatureOptions, KaldiToolOptions, PitchConfigOptions])
        return name in EVERY_RUN if name in of_features else super().in_short_help(name)

    def help_text(self, topic: str = "") -> str:
        """The topic may also be a feature."""
        if topic in ("", "all"):
            return super().help_text(topic)
        if topic not in library.FEATURES:
            raise OptionError(f"--help={topic}: give all, or one of {', '.join(library.FEATURES)}")
        names = options_of(topic)
        if has_mel_bins([topic]):
            names += vars(KaldiToolOptions())
        if topic.startswith("kaldi-pitch"):
            names += vars(PitchConfigOptions())
        lines = [flags.describe(self.fields[name]) for name in names if name in self.fields]
        return "\n".join([f"{topic}: {library.SUMMARIES[topic]}", "", *lines, ""])

    def introduction(self, is_full: bool) -> str:
        lines = [self.usage, "", "Features. --help=FEATURE describes one, with its options:"]
        for family, features in _families().items():
            if is_full:
                lines += [f"  {family}", *(f"    {f:<20}{library.SUMMARIES[f]}" for f in features)]
            else:
                wrapper = textwrap.TextWrapper(
                    100, f"  {family:<28}", " " * 30, break_on_hyphens=False
                )
                lines += wrapper.wrap(", ".join(features))
        return "\n".join(lines)
