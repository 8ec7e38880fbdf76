/* Masked audio from C: 16 kHz, 16-bit samples from stdin to stdout, 20 ms at a time.
 *
 *   cc mask_audio.c $(pkg-config --cflags --libs kaldi-voicing) -o mask_audio
 *   arecord -q -t raw -f S16_LE -r 16000 | ./mask_audio | nc localhost 5050
 */
#include <kaldi_voicing.h>
#include <stdio.h>
#include <stdlib.h>

enum { RATE = 16000, PACKET = RATE / 50, ROOM = PACKET + RATE * 15 / 100 };

static kv_error error;

static void check(kv_status status)
{
    if (status != KV_OK) {
        fprintf(stderr, "%s\n", error.message);
        exit(1);
    }
}

int main(void)
{
    kv_options *options = kv_default_options();
    kv_masker_plan *plan; /* one for the whole server */
    kv_masker *masker;    /* one for each call */
    if (!options)
        return 1;
    check(kv_masker_plan_create(options, RATE, 1, &plan, &error));
    check(kv_masker_create(plan, &masker, &error));

    int16_t in[PACKET], out[ROOM];
    for (int64_t count = 1; count > 0;) {
        count = fread(in, sizeof *in, PACKET, stdin);
        int64_t made = count ? kv_masker_samples_for(masker, count) : kv_masker_samples_left(masker);
        check(count ? kv_masker_accept_int16(masker, in, count, out, ROOM, &error)
                    : kv_masker_finish_int16(masker, out, ROOM, &error));
        fwrite(out, sizeof *out, made, stdout);
        fflush(stdout);
    }

    kv_masker_destroy(masker);
    kv_masker_plan_destroy(plan);
    kv_options_destroy(options);
    return 0;
}
