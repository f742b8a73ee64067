"""Training the LSTM. This alone needs torch, which takes seconds to load."""
