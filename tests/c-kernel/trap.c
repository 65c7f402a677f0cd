static void
fatal(const struct trapframe *tf)
{
  if (!from_user(tf))
    panic("exception in the kernel");
  cprintf("pid %d %s: trap %d err %d on cpu %d eip 0x%x addr 0x%x--kill proc\n", proc->pid,
          proc->name, tf->trapno, tf->err, cpu->id, tf->eip, rcr2());
  proc->killed = 1;
}

void
trap(struct trapframe *tf)
{
  if (tf->trapno == T_SYSCALL) {
    if (!proc->killed)
      syscall();
  } else if (tf->trapno >= T_IRQ0)
    interrupt(tf);
  else if (tf->trapno == T_NMI)
    watchdog_visit();
  else if (tf->trapno != T_DEBUG || from_user(tf))
    fatal(tf);

  if (proc && proc->killed && from_user(tf))
    exit();
}
