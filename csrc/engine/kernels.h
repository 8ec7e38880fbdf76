/* All vector code. Each isa_*.c includes this once, with LANES and KV_KERNELS set. */
#include "engine/rows.h"
#include "scoring/mixture.h"
#include "stages/table.h"

const kv_kernels KV_KERNELS = {stages, &rows_stage, mixture_scores};
