// A small online decoder for GMM models, whose features come from an exported plan.
#include "decoder/lattice-faster-online-decoder.h"
#include "feat/wave-reader.h"
#include "frontend-feature.h"
#include "fstext/fstext-utils.h"
#include "fstext/kaldi-fst-io.h"
#include "online2/online-gmm-decodable.h"
#include "util/common-utils.h"

int main(int argc, char* argv[]) try {
  using namespace kaldi;
  ParseOptions options(
      "Decodes audio a chunk at a time, as it would arrive, and writes the words' numbers.\n"
      "The plan must give what the model was trained on, deltas and normalisation included.\n\n"
      "Usage: frontend-decode [options] PLAN MODEL HCLG WAV_RSPECIFIER WORDS_WSPECIFIER\n");
  LatticeFasterDecoderConfig search;
  BaseFloat acoustic_scale = 0.1, chunk_seconds = 0.05;
  search.Register(&options);
  options.Register("acoustic-scale", &acoustic_scale, "Weight of the acoustic likelihoods");
  options.Register("chunk-length", &chunk_seconds, "Seconds of audio that arrive at a time");
  options.Read(argc, argv);
  if (options.NumArgs() != 5) {
    options.PrintUsage();
    return 1;
  }

  const FrontendPlan plan(options.GetArg(1));
  TransitionModel transitions;
  AmDiagGmm model;
  {
    bool is_binary;
    Input input(options.GetArg(2), &is_binary);
    transitions.Read(input.Stream(), is_binary);
    model.Read(input.Stream(), is_binary);
  }
  if (model.Dim() != plan.shape().columns) {
    KALDI_ERR << "The model takes " << model.Dim() << " values a frame, but the plan gives "
              << plan.shape().columns;
  }
  const std::unique_ptr<fst::Fst<fst::StdArc>> graph(fst::ReadFstKaldiGeneric(options.GetArg(3)));
  LatticeFasterOnlineDecoder decoder(*graph, search);
  Int32VectorWriter writer(options.GetArg(5));

  int32 done = 0;
  for (SequentialTableReader<WaveHolder> waves(options.GetArg(4)); !waves.Done(); waves.Next()) {
    const BaseFloat rate = waves.Value().SampFreq();
    const SubVector<BaseFloat> samples(waves.Value().Data(), 0);
    const int32 chunk = std::max<int32>(1, chunk_seconds * rate);
    OnlineFrontendFeature features(plan, waves.Key());
    DecodableDiagGmmScaledOnline likelihoods(model, transitions, acoustic_scale, &features);
    decoder.InitDecoding();
    for (int32 start = 0; start < samples.Dim(); start += chunk) {
      features.AcceptWaveform(rate, samples.Range(start, std::min(chunk, samples.Dim() - start)));
      decoder.AdvanceDecoding(&likelihoods);
    }
    features.InputFinished();
    decoder.AdvanceDecoding(&likelihoods);
    decoder.FinalizeDecoding();

    Lattice best;
    if (decoder.NumFramesDecoded() == 0 || !decoder.GetBestPath(&best)) {
      KALDI_WARN << waves.Key() << ": no path, so it is skipped";
      continue;
    }
    std::vector<int32> alignment, words;
    LatticeWeight weight;
    fst::GetLinearSymbolSequence(best, &alignment, &words, &weight);
    writer.Write(waves.Key(), words);
    ++done;
  }
  KALDI_LOG << "Done " << done << " utterances.";
  return done > 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 255;
}
