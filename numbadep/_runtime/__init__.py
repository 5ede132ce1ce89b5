"""Running kernels: threads, scratch space, memory limits and progress bars."""
