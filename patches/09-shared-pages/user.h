void *shmem_access(int page_number);
int shmem_count(int page_number);
