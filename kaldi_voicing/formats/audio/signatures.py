"""What audio files look like, by their first bytes and by their names."""

import re

AUDIO_MAGIC = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|fLaC|OggS|NIST_1A|FORM....AIF|\.snd|caff\0|riff\.\x91|ID3[\2-\4]"
    rb"|\0\0\0.ftyp|\x1aE\xdf\xa3",
    re.DOTALL,
)
AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".sph", ".nist", ".wv1", ".wv2", ".aif", ".aiff", ".aifc", ".au"),
    *(".caf", ".w64", ".wv", ".mp3", ".mp2", ".ogg", ".oga", ".opus", ".spx", ".m4a", ".m4b"),
    *(".aac", ".amr", ".3gp", ".3gpp", ".wma", ".ac3", ".mka", ".weba", ".webm", ".mp4", ".m4v"),
    *(".mov", ".mkv", ".avi", ".mpg", ".ogv", ".wmv", ".flv"),
)
