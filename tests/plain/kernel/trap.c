static void
fatal(const struct trapframe *tf)
{
  if (!from_user(tf))
    panic("exception in the kernel");
  cprintf("pid %d %s: trap %d err %d on cpu %d eip 0x%x addr 0x%x--kill proc\n", proc->pid,
          proc->name, tf->trapno, tf->err, cpu->id, tf->eip, rcr2());
  proc->killed = 1;
}
