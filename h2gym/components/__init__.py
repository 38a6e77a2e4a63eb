"""Parts that plants share: the parameters of each, and its equations."""
