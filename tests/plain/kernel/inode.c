#include "stat.h"

// The course's way to ask about a locked inode. The series wants only its type.
void
stati(struct inode *ip, struct stat *status)
{
  *status = (struct stat){.type = ip->disk.type};
}
