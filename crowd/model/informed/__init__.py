"""The crowd's model with known answers, pools of annotators, or classifiers' scores."""
