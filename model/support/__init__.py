"""What every other folder needs: errors, safe writing, the cache, progress and threads."""
