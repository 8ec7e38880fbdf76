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
  int32 max_feature_vectors = -1;             // the latest rows that stay readable; -1 for all

  void Register(OptionsItf *opts) {
    opts->Register("features", &features, "Features, with commas between");
    for (int32 i = 0; const kv_option *option = kv_option_at(i); i++)
      if (option->type == KV_BOOL)
        RegisterFlag(opts, *option);
      else
        opts->Register(option->name, &values[option->name], option->help);
    opts->Register("max-feature-vectors", &max_feature_vectors, "Rows to keep; -1 for all");
    opts->Register("debug-mel", &debug_mel_, "Accepted, and changes nothing");
  }

  // The text of an option, or "" for the core's default.
  std::string Value(const std::string &name) const {
    auto text = values.find(name);
    if (text != values.end() && !text->second.empty()) return text->second;
    auto flag = flags_.find(name);
    if (flag == flags_.end() || flag->second.byte == kUnset) return "";
    return flag->second.byte ? "true" : "false";
  }

 private:
  // Kaldi takes a bare `--flag` only for a bool, and does not say whether one was given. So each is
  // left holding a byte that is neither true nor false.
  enum { kUnset = 2 };
  union Setting {
    bool value;
    unsigned char byte;
  };

  void RegisterFlag(OptionsItf *opts, const kv_option &option) {
    const bool is_new = !flags_.count(option.name) || flags_[option.name].byte == kUnset;
    Setting &flag = flags_[option.name];
    if (is_new) flag.value = option.initial == 1;
    opts->Register(option.name, &flag.value, option.help);
    if (is_new) flag.byte = kUnset;
  }

  std::map<std::string, Setting> flags_;
  bool debug_mel_ = false;
};

// A plan for one sample rate. Decoders in any number of threads may share it.
class OnlineVoicingInfo {
 public:
  OnlineVoicingInfo(const OnlineVoicingOptions &opts, BaseFloat sample_rate)
      : opts_(opts), sample_rate_(sample_rate), plan_(nullptr, kv_plan_destroy) {
    std::unique_ptr<kv_options, void (*)(kv_options *)> options(kv_default_options(),
                                                                kv_options_destroy);
    if (!options) throw std::bad_alloc();
    kv_error error;
    for (int32 i = 0; const kv_option *option = kv_option_at(i); i++) {
      const std::string given = opts.Value(option->name);
      if (given.empty()) continue;
      if (option->type != KV_BYTES) {
        Check(kv_options_set(options.get(), option->name, given.c_str(), &error), error);
        continue;
      }
      std::ifstream file(given, std::ios::binary);
      if (!file) KALDI_ERR << "Cannot open " << given;
      std::string bytes(std::istreambuf_iterator<char>(file), {});
      Check(kv_options_set_bytes(options.get(), option->name, bytes.data(), bytes.size(), &error),
            error);
    }
    Check(kv_options_set(options.get(), "online", "true", &error), error);
    kv_plan *plan;
    Check(kv_plan_create(options.get(), opts.features.c_str(), sample_rate, &plan, &error), error);
    plan_.reset(plan);
  }

  const kv_plan *Plan() const { return plan_.get(); }
  BaseFloat SampleRate() const { return sample_rate_; }
  const OnlineVoicingOptions &Options() const { return opts_; }

  static void Check(kv_status status, const kv_error &error) {
    if (status != KV_OK) KALDI_ERR << error.message;
  }

 private:
  OnlineVoicingOptions opts_;
  BaseFloat sample_rate_;
  std::unique_ptr<kv_plan, void (*)(kv_plan *)> plan_;
};

// Stands where OnlineMfcc would. As that does, it keeps the utterance's rows, or the latest
// --max-feature-vectors of them, since the stages after it may ask for any of them again.
class OnlineVoicingFeature : public OnlineBaseFeature {
 public:
  explicit OnlineVoicingFeature(const OnlineVoicingInfo &info)
      : info_(info), stream_(nullptr, kv_stream_destroy) {
    Start(info);
  }

  int32 Dim() const override { return kv_num_columns(info_.Plan()); }
  int32 NumFramesReady() const override { return dropped_ + rows_.size() / Dim(); }
  bool IsLastFrame(int32 frame) const override {
    return finished_ && frame == NumFramesReady() - 1;
  }

  BaseFloat FrameShiftInSeconds() const override {
    kv_grid grid = kv_plan_grid(info_.Plan());
    return BaseFloat(grid.shift) / grid.rate;
  }

  void GetFrame(int32 frame, VectorBase<BaseFloat> *feat) override {
    if (frame < dropped_ || frame >= NumFramesReady())
      KALDI_ERR << "Frame " << frame << " is not ready, or is older than --max-feature-vectors";
    feat->CopyFromVec(SubVector<float>(&rows_[size_t(frame - dropped_) * Dim()], Dim()));
  }

  void AcceptWaveform(BaseFloat sample_rate, const VectorBase<BaseFloat> &waveform) override {
    if (waveform.Dim() == 0) return;
    if (finished_) KALDI_ERR << "AcceptWaveform was called after InputFinished";
    if (sample_rate != rate_) Resample(sample_rate);
    int64 count = kv_stream_rows_for(stream_.get(), waveform.Dim());
    Keep(kv_stream_accept(stream_.get(), waveform.Data(), waveform.Dim(), MoreRows(count), count,
                          &error_), count);
    started_ = true;
  }

  void InputFinished() override {
    if (finished_) return;
    int64 count = kv_stream_rows_left(stream_.get());
    Keep(kv_stream_finish(stream_.get(), MoreRows(count), count, &error_), count);
    finished_ = true;
  }

  // Start another utterance; with keep_levels, one by the same speaker.
  void Reset(bool keep_levels) {
    kv_stream_reset(stream_.get(), keep_levels);
    rows_.clear();
    dropped_ = 0;
    started_ = finished_ = false;
  }

 private:
  void Start(const OnlineVoicingInfo &info) {
    kv_stream *stream;
    OnlineVoicingInfo::Check(kv_stream_create(info.Plan(), &stream, &error_), error_);
    stream_.reset(stream);
    rate_ = info.SampleRate();
  }

  // The core refuses the other rate unless --allow-downsample or --allow-upsample lets it in.
  void Resample(BaseFloat rate) {
    if (started_) KALDI_ERR << "The audio is at " << rate << " Hz, and was at " << rate_;
    OnlineVoicingOptions opts = info_.Options();
    opts.values["sample-frequency"] = std::to_string(kv_plan_grid(info_.Plan()).rate);
    std::unique_ptr<OnlineVoicingInfo> info(new OnlineVoicingInfo(opts, rate));
    Start(*info);
    resampling_.swap(info);
  }

  float *MoreRows(int64 count) {
    size_t used = rows_.size();
    rows_.resize(used + count * Dim());
    return rows_.data() + used;
  }

  // A call that failed adds no rows. Old rows go in batches, so that few are moved.
  void Keep(kv_status status, int64 count) {
    if (status != KV_OK) rows_.resize(rows_.size() - count * Dim());
    OnlineVoicingInfo::Check(status, error_);
    const int64 most = info_.Options().max_feature_vectors, held = rows_.size() / Dim();
    if (most <= 0 || held < 2 * most) return;
    rows_.erase(rows_.begin(), rows_.end() - most * Dim());
    dropped_ += held - most;
  }

  const OnlineVoicingInfo &info_;
  std::unique_ptr<OnlineVoicingInfo> resampling_;
  std::unique_ptr<kv_stream, void (*)(kv_stream *)> stream_;
  std::vector<float> rows_;
  BaseFloat rate_ = 0;
  int32 dropped_ = 0;
  bool started_ = false, finished_ = false;
  kv_error error_;
};

}  // namespace kaldi

#endif
