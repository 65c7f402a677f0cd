"""What rustvm's data means, what always holds of it, and the kernel around the library."""
