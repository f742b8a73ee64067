"""What do the forecast and the rates earn, and is the predicted risk true?"""
