"""Audio files and pipes, as samples on the int16 scale."""
