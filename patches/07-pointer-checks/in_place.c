// As argstr, for a call that writes its result over the string. A constant still gives a copy.
int
argstr_in_place(int n, char **string)
{
  int word, length = argstr(n, string);
  if (length >= 0 && argint(n, &word) == 0 &&
      rustvm_check(myproc()->pgdir, word, length + 1, RUSTVM_WRITE) == 0)
    *string = (char *)word;
  return length;
}
