"""The other ways to do the job, each as a competent user would write it."""
