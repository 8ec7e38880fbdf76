"""One thin module per command. `launch` lists them; `cli` holds Kaldi's conventions."""
