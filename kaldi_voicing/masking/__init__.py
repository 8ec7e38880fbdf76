"""The speech mask on audio, whole and live."""
