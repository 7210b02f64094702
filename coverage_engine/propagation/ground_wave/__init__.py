"""The ground wave over smooth, mixed and hilly ground."""
