// The C interface from C++: read 16 kHz, 16-bit samples from stdin, and print each frame's time, F0
// and periodicity as soon as they are known.
//
//   c++ print_pitch.cc $(pkg-config --cflags --libs kaldi-voicing) -o print_pitch
//   arecord -q -t raw -f S16_LE -r 16000 | ./print_pitch
#include <kaldi_voicing.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

static kv_error error;

static void check(kv_status status) {
  if (status != KV_OK) {
    std::fprintf(stderr, "%s\n", error.message);
    std::exit(1);
  }
}

int main() {
  kv_options *options = kv_default_options();
  kv_plan *plan;
  kv_stream *stream;
  if (!options) return 1;
  check(kv_options_set(options, "online", "true", &error));
  check(kv_plan_create(options, "pitch,periodicity", 16000, &plan, &error));
  check(kv_stream_create(plan, &stream, &error));

  const kv_grid grid = kv_plan_grid(plan);
  std::vector<float> rows;
  int16_t piece[1600];
  double centre = grid.length / 2.0;
  for (size_t samples = 1; samples > 0;) {
    samples = std::fread(piece, sizeof *piece, 1600, stdin);
    int64_t count = samples ? kv_stream_rows_for(stream, samples) : kv_stream_rows_left(stream);
    rows.resize(count * kv_num_columns(plan));
    check(samples ? kv_stream_accept_int16(stream, piece, samples, rows.data(), count, &error)
                  : kv_stream_finish(stream, rows.data(), count, &error));
    for (int64_t t = 0; t < count; t++, centre += grid.shift)
      std::printf("%.4f %.1f %.3f\n", centre / grid.rate, rows[2 * t], rows[2 * t + 1]);
    std::fflush(stdout);
  }

  kv_stream_destroy(stream);
  kv_plan_destroy(plan);
  kv_options_destroy(options);
}
