/* The meaning of each return code. */
#include "kaldi_voicing.h"

const char *kv_status_text(kv_status status)
{
    switch (status) {
    case KV_OK:
        return "success";
    case KV_ERROR_MEMORY:
        return "out of memory";
    case KV_ERROR_ARGUMENT:
        return "an argument is out of range";
    case KV_ERROR_ISA:
        return "this processor lacks the instruction set";
    case KV_ERROR_GRID:
        return "the sample rate must be 1 to 768 kHz, a frame at least one sample long, and its "
               "shift between one sample and one second";
    case KV_ERROR_PERIODICITY:
        return "the periodicity options need two samples <= min-lag <= max-lag < window";
    case KV_ERROR_PITCH:
        return "the pitch options need min-f0 <= max-f0, a low-pass edge under the Nyquist "
               "frequency, and for SIFT an odd median and a window longer than the longest period";
    case KV_ERROR_LPC:
        return "the alphas and lpcc options need a window longer than the order, and an odd "
               "number of frames";
    case KV_ERROR_MASK:
        return "the mask options need low-freq < high-freq <= the Nyquist frequency, medians of "
               "odd sizes, and no more pwcc cepstra than channels";
    case KV_ERROR_SPADE:
        return "the spade options need min-f0 <= max-f0, low-freq < high-freq < the Nyquist "
               "frequency, fewer cepstra than bands, and a window under 1000 frame shifts";
    }
    return "unknown status";
}
