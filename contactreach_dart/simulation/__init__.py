"""The DART world in which a plan is replayed."""
