// Builds the kernel's page tables, once. Its code and constants, below `data`, are read-only.
void
kvmalloc(void)
{
  rustvm_map_kernel(data);
#ifdef MIT
  rustvm_enable_paging();
#endif
  rustvm_defer(RUSTVM_DEFER_ZEROING | RUSTVM_DEFER_COPYING);
}
