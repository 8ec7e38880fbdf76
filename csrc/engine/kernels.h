/* All vector code. Each isa_*.c includes this once, with LANES and KV_KERNELS set. */
#include "scoring/mixture.h"
#include "stages/speech_mask/masked_audio.h"
#include "stages/table.h"

const kv_kernels KV_KERNELS = {stages, &rows_stage, &masked_audio_stage, mask_version, mixture_scores};
