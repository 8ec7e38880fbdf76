// kaldi-voicing's features as a source for Kaldi's online pipelines and decoders.
#ifndef KALDI_VOICING_ONLINE_VOICING_FEATURE_H_
#define KALDI_VOICING_ONLINE_VOICING_FEATURE_H_

#include <kaldi_voicing.h>

#include <fstream>
#include <iterator>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "itf/online-feature-itf.h"
#include "itf/options-itf.h"

namespace kaldi {

// Every option of the core, so that the config file of training can be read as it is.
struct OnlineVoicingOptions {
  std::string features;
  std::map<std::string, std::string> values;  // empty: the core's default

  void Register(OptionsItf *opts) {
    opts->Register("features", &features, "Features, with commas between");
    for (int32 i = 0; const kv_option *option = kv_option_at(i); i++)
      if (std::string(option->name) != "online")
        opts->Register(option->name, &values[option->name], option->help);
    opts->Register("online", &online_, "Always true here");
  }

 private:
  bool online_ = true;
};

// A plan for one sample rate. Decoders in any number of threads may share it.
class OnlineVoicingInfo {
 public:
  OnlineVoicingInfo(const OnlineVoicingOptions &opts, BaseFloat sample_rate)
      : sample_rate_(sample_rate), plan_(nullptr, kv_plan_destroy) {
    std::unique_ptr<kv_options, void (*)(kv_options *)> options(kv_default_options(),
                                                                kv_options_destroy);
    if (!options) throw std::bad_alloc();
    kv_error error;
    Check(kv_options_set(options.get(), "online", "true", &error), error);
    for (int32 i = 0; const kv_option *option = kv_option_at(i); i++) {
      auto given = opts.values.find(option->name);
      if (given == opts.values.end() || given->second.empty()) continue;
      if (option->type != KV_BYTES) {
        Check(kv_options_set(options.get(), option->name, given->second.c_str(), &error), error);
        continue;
      }
      std::ifstream file(given->second, std::ios::binary);
      if (!file) KALDI_ERR << "Cannot open " << given->second;
      std::string bytes(std::istreambuf_iterator<char>(file), {});
      Check(kv_options_set_bytes(options.get(), option->name, bytes.data(), bytes.size(), &error),
            error);
    }
    kv_plan *plan;
    Check(kv_plan_create(options.get(), opts.features.c_str(), sample_rate, &plan, &error), error);
    plan_.reset(plan);
  }

  const kv_plan *Plan() const { return plan_.get(); }
  BaseFloat SampleRate() const { return sample_rate_; }

  static void Check(kv_status status, const kv_error &error) {
    if (status != KV_OK) KALDI_ERR << error.message;
  }

 private:
  BaseFloat sample_rate_;
  std::unique_ptr<kv_plan, void (*)(kv_plan *)> plan_;
};

// Stands where OnlineMfcc would. As that does, it keeps the utterance's rows, since the stages after
// it may ask for any of them again.
class OnlineVoicingFeature : public OnlineBaseFeature {
 public:
  explicit OnlineVoicingFeature(const OnlineVoicingInfo &info)
      : info_(info), stream_(nullptr, kv_stream_destroy) {
    kv_stream *stream;
    Check(kv_stream_create(info.Plan(), &stream, &error_));
    stream_.reset(stream);
  }

  int32 Dim() const override { return kv_num_columns(info_.Plan()); }
  int32 NumFramesReady() const override { return rows_.size() / Dim(); }
  bool IsLastFrame(int32 frame) const override {
    return finished_ && frame == NumFramesReady() - 1;
  }

  BaseFloat FrameShiftInSeconds() const override {
    kv_grid grid = kv_plan_grid(info_.Plan());
    return BaseFloat(grid.shift) / grid.rate;
  }

  void GetFrame(int32 frame, VectorBase<BaseFloat> *feat) override {
    KALDI_ASSERT(frame >= 0 && frame < NumFramesReady());
    feat->CopyFromVec(SubVector<float>(&rows_[size_t(frame) * Dim()], Dim()));
  }

  void AcceptWaveform(BaseFloat sample_rate, const VectorBase<BaseFloat> &waveform) override {
    if (sample_rate != info_.SampleRate())
      KALDI_ERR << "The audio is at " << sample_rate << " Hz, not " << info_.SampleRate();
    int64 count = kv_stream_rows_for(stream_.get(), waveform.Dim());
    Check(kv_stream_accept(stream_.get(), waveform.Data(), waveform.Dim(), MoreRows(count), count,
                           &error_));
  }

  void InputFinished() override {
    int64 count = kv_stream_rows_left(stream_.get());
    Check(kv_stream_finish(stream_.get(), MoreRows(count), count, &error_));
    finished_ = true;
  }

  // Start another utterance; with keep_levels, one by the same speaker.
  void Reset(bool keep_levels) {
    kv_stream_reset(stream_.get(), keep_levels);
    rows_.clear();
    finished_ = false;
  }

 private:
  void Check(kv_status status) const { OnlineVoicingInfo::Check(status, error_); }

  float *MoreRows(int64 count) {
    size_t used = rows_.size();
    rows_.resize(used + count * Dim());
    return rows_.data() + used;
  }

  const OnlineVoicingInfo &info_;
  std::unique_ptr<kv_stream, void (*)(kv_stream *)> stream_;
  std::vector<float> rows_;
  bool finished_ = false;
  kv_error error_;
};

}  // namespace kaldi

#endif
