"""What runs experiments and reports them, for every application."""
