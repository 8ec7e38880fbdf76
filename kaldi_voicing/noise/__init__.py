"""Add noise to speech at a set SNR."""
