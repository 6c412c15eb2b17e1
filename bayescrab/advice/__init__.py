"""From posterior draws to reference points, the OFL and the ABC."""
