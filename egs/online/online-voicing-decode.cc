// Decode audio piece by piece with Kaldi's online decoder, through OnlineVoicingFeature.
#include "decoder/lattice-faster-online-decoder.h"
#include "feat/online-feature.h"
#include "feat/wave-reader.h"
#include "fstext/fstext-lib.h"
#include "online-voicing-feature.h"
#include "online2/online-gmm-decodable.h"
#include "util/common-utils.h"

int main(int argc, char *argv[]) try {
  using namespace kaldi;
  ParseOptions po(
      "Decode audio in pieces: kaldi-voicing's features, online CMN, deltas and a GMM.\n"
      "Usage:  online-voicing-decode [options] <model> <graph> <global-cmvn-stats> "
      "<wav-rspecifier> <words-wspecifier> [<feats-wspecifier>]\n"
      " e.g.:  online-voicing-decode --features=masked-mfcc final.mdl HCLG.fst global.stats "
      "scp:wav.scp ark,t:-\n");
  OnlineVoicingOptions voicing_opts;
  LatticeFasterDecoderConfig decoder_opts;
  BaseFloat acoustic_scale = 0.1, chunk_length = 0.1;
  voicing_opts.Register(&po);
  decoder_opts.Register(&po);
  po.Register("acoustic-scale", &acoustic_scale, "Scale on the acoustic likelihoods");
  po.Register("chunk-length", &chunk_length, "Seconds of audio in a piece");
  po.Read(argc, argv);
  if (po.NumArgs() < 5 || po.NumArgs() > 6) {
    po.PrintUsage();
    return 1;
  }

  TransitionModel transitions;
  AmDiagGmm gmms;
  bool binary;
  Input model(po.GetArg(1), &binary);
  transitions.Read(model.Stream(), binary);
  gmms.Read(model.Stream(), binary);
  std::unique_ptr<fst::Fst<fst::StdArc>> graph(fst::ReadFstKaldiGeneric(po.GetArg(2)));
  Matrix<double> global_stats;
  ReadKaldiObject(po.GetArg(3), &global_stats);
  Int32VectorWriter words_writer(po.GetArg(5));
  BaseFloatMatrixWriter feats_writer(po.GetOptArg(6));
  LatticeFasterOnlineDecoder decoder(*graph, decoder_opts);
  std::unique_ptr<OnlineVoicingInfo> info;

  for (SequentialTableReader<WaveHolder> reader(po.GetArg(4)); !reader.Done(); reader.Next()) {
    const BaseFloat rate = reader.Value().SampFreq();
    const SubVector<BaseFloat> audio(reader.Value().Data(), 0);
    if (!info || info->SampleRate() != rate) info.reset(new OnlineVoicingInfo(voicing_opts, rate));
    OnlineVoicingFeature voicing(*info);
    OnlineCmvn cmvn(OnlineCmvnOptions(), OnlineCmvnState(global_stats), &voicing);
    OnlineDeltaFeature deltas(DeltaFeaturesOptions(), &cmvn);
    DecodableDiagGmmScaledOnline decodable(gmms, transitions, acoustic_scale, &deltas);

    decoder.InitDecoding();
    const int32 piece = std::max<int32>(1, chunk_length * rate);
    for (int32 at = 0; at < audio.Dim(); at += piece) {
      voicing.AcceptWaveform(rate, audio.Range(at, std::min(piece, audio.Dim() - at)));
      decoder.AdvanceDecoding(&decodable);
    }
    const int32 live_frames = decoder.NumFramesDecoded();
    voicing.InputFinished();
    if (voicing.NumFramesReady() == 0) {
      KALDI_WARN << "No frame fits in " << reader.Key();
      continue;
    }
    decoder.AdvanceDecoding(&decodable);
    decoder.FinalizeDecoding();
    KALDI_LOG << reader.Key() << ": " << live_frames << " of " << decoder.NumFramesDecoded()
              << " frames were decoded before the input ended";

    Lattice path;
    LatticeWeight weight;
    std::vector<int32> alignment, words;
    decoder.GetBestPath(&path);
    fst::GetLinearSymbolSequence(path, &alignment, &words, &weight);
    words_writer.Write(reader.Key(), words);
    if (feats_writer.IsOpen()) {
      Matrix<BaseFloat> feats(voicing.NumFramesReady(), voicing.Dim());
      for (int32 t = 0; t < feats.NumRows(); t++) {
        SubVector<BaseFloat> row(feats, t);
        voicing.GetFrame(t, &row);
      }
      feats_writer.Write(reader.Key(), feats);
    }
  }
  return 0;
} catch (const std::exception &e) {
  std::cerr << e.what();
  return 255;
}
