"""--allow-pipes=false also covers the commands in a list of outputs."""

import pytest
from support import ROOT, run

WAV = ROOT / "egs/demo/synthetic.wav"


@pytest.mark.parametrize(
    "arguments",
    [
        ["paste-voicing-mask", "ark:in.ark", "ark:in.ark", "scp:out.scp"],
        ["convert-feats", "--write-num-frames=scp:out.scp", "ark:in.ark", "ark:/dev/null"],
        ["compute-voicing-feats", "--write-utt2dur=scp:out.scp", "scp:wav.scp", "ark:/dev/null"],
        ["compute-oracle-mask", "scp:wav.scp", "scp:wav.scp", "scp:out.scp"],
        ["mix-noise", WAV, "scp:wav.scp", "scp:out.scp"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_listed_output_command_is_refused(tmp_path, arguments):
    (tmp_path / "in.ark").write_text("a [\n1\n0 ]\n")
    (tmp_path / "wav.scp").write_text(f"a {WAV}\n")
    (tmp_path / "out.scp").write_text("a | cat > ran\n")
    name, *rest = arguments
    done = run(name, "--allow-pipes=false", *rest, status=255, cwd=tmp_path)
    assert "--allow-pipes=false forbids" in done.stderr
    assert not (tmp_path / "ran").exists()
