/* A program that shares nothing. With WRITE it makes one long write; without, it needs no C
 * library, and is built for 32 bits too. */
#ifdef WRITE
#include <unistd.h>

static char bytes[WRITE];

int main(void)
{
    return write(STDOUT_FILENO, bytes, sizeof(bytes)) != sizeof(bytes);
}
#else
void start(void) __asm__("_start");

void start(void)
{
#ifdef __x86_64__
    __asm__ volatile("mov $231, %eax; mov $9, %edi; syscall");
#else
    __asm__ volatile("mov $1, %eax; mov $9, %ebx; int $0x80");
#endif
}
#endif
