#include <stdio.h>

int main(void) { return puts("pbsweep " PBSWEEP_VERSION) < 0; }
