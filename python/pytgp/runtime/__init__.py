"""What a call needs from the process: threads, memory, executors, progress and argument checks."""
