"""Private. The Celery task, the sweeper, and the two ways to run them."""
