/* The shipped weights of the speech mask, compiled in because the core reads no files. The assembler
 * finds them on the include path. */
#if defined(__APPLE__)
#define SECTION "__TEXT,__const"
#define SYMBOL(name) ".globl _" name "\n.private_extern _" name "\n_" name ":\n"
#else
#define SECTION ".rodata"
#define SYMBOL(name) ".globl " name "\n.hidden " name "\n" name ":\n"
#endif

__asm__(".pushsection " SECTION "\n"
        ".balign 4\n"
        SYMBOL("kv_shipped_mask_size") ".long 2f - 1f\n"
        SYMBOL("kv_shipped_mask") "1: .incbin \"weights/speech-mask-1.bin\"\n"
        "2: .popsection\n");
