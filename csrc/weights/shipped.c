/* The shipped weights, compiled in because the core reads no files. The assembler finds them on the
 * include path. */
#if defined(__APPLE__)
#define SECTION "__TEXT,__const"
#define SYMBOL(name) ".globl _" name "\n.private_extern _" name "\n_" name ":\n"
#else
#define SECTION ".rodata"
#define SYMBOL(name) ".globl " name "\n.hidden " name "\n" name ":\n"
#endif

#define SHIP(name, file)                              \
    __asm__(".pushsection " SECTION "\n.balign 4\n"   \
            SYMBOL(name "_size") ".long 2f - 1f\n"    \
            SYMBOL(name) "1: .incbin \"" file "\"\n"  \
            "2: .popsection\n")

SHIP("kv_shipped_mask_1", "weights/speech-mask-1.bin");
SHIP("kv_shipped_mask_2", "weights/speech-mask-2.bin");
SHIP("kv_shipped_mask_3", "weights/speech-mask-3.bin");
SHIP("kv_shipped_f0", "weights/f0-1.bin");
