int argptr_readonly(int, char **, int);
