// As argptr, for a call that takes null to mean "no buffer".
int
argptr_or_null(int n, char **start, int size)
{
  int word;
  if (argint(n, &word) != 0 || word != 0)
    return argptr(n, start, size);
  *start = 0;
  return 0;
}
