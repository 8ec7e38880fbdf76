// Make the same calls on OnlineMfcc and on OnlineVoicingFeature, with the options in ./conf.
#include <functional>

#include "feat/online-feature.h"
#include "online-voicing-feature.h"
#include "util/common-utils.h"

using namespace kaldi;

static bool Throws(const std::function<void()> &call) {
  try {
    call();
  } catch (const std::exception &) {
    return true;
  }
  return false;
}

int main() {
  MfccOptions their_options;
  OnlineVoicingOptions our_options;
  our_options.features = "kaldi-mfcc";
  ReadConfigFromFile("conf", &their_options);
  ReadConfigFromFile("conf", &our_options);
  const OnlineVoicingInfo info(our_options, 16000);
  Vector<BaseFloat> second(16000), nothing, theirs_row(13), ours_row(13);
  second.SetRandn();
  second.Scale(1000);

  for (const BaseFloat rate : {16000, 32000}) {
    OnlineMfcc theirs(their_options);
    OnlineVoicingFeature ours(info);
    auto both = [&](const std::function<void(OnlineBaseFeature &)> &call) {
      KALDI_ASSERT(Throws([&] { call(theirs); }) == Throws([&] { call(ours); }));
    };
    both([&](OnlineBaseFeature &f) { f.AcceptWaveform(123, nothing); });
    for (int i = 0; i < 16; i++) both([&](OnlineBaseFeature &f) { f.AcceptWaveform(rate, second); });
    for (int i = 0; i < 2; i++) both([&](OnlineBaseFeature &f) { f.InputFinished(); });
    both([&](OnlineBaseFeature &f) { f.AcceptWaveform(rate, nothing); });
    both([&](OnlineBaseFeature &f) { f.AcceptWaveform(rate, second); });
    const int32 count = theirs.NumFramesReady();
    KALDI_ASSERT(ours.NumFramesReady() == count);
    if (count == 0) continue;
    both([&](OnlineBaseFeature &f) { f.GetFrame(0, &ours_row); });
    theirs.GetFrame(count - 300, &theirs_row);
    ours.GetFrame(count - 300, &ours_row);
    KALDI_ASSERT(ours_row.ApproxEqual(theirs_row, rate == 16000 ? 0.001 : 0.05));
  }

  OnlineVoicingFeature ours(info);
  second(5) = NAN;
  KALDI_ASSERT(Throws([&] { ours.AcceptWaveform(16000, second); }) && ours.NumFramesReady() == 0);
}
