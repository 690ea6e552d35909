// plug_in_nnet3 [options of nnet3's pipeline] PLAN MODEL WAV: writes the model's likelihoods as an
// archive, from Kaldi's own pipeline and from the plug-in. readme.inc has the manual's lines.
#include "feat/wave-reader.h"
#include "frontend-feature.h"
#include "nnet3/decodable-online-looped.h"
#include "online2/online-nnet2-feature-pipeline.h"

using namespace kaldi;

template <class Features>
Matrix<BaseFloat> likelihoods_of(const WaveData& wave, Features& features,
                                 DecodableInterface& decodable) {
  const Vector<BaseFloat> nothing;
  features.AcceptWaveform(0, nothing);
  features.AcceptWaveform(wave.SampFreq(), wave.Data().Row(0));
  features.InputFinished();
  features.AcceptWaveform(wave.SampFreq(), nothing);
  Matrix<BaseFloat> values(decodable.NumFramesReady(), decodable.NumIndices());
  for (int32 frame = 0; frame < values.NumRows(); ++frame) {
    for (int32 i = 0; i < values.NumCols(); ++i) {
      values(frame, i) = decodable.LogLikelihood(frame, i + 1);
    }
  }
  return values;
}

int main(int argc, char* argv[]) {
  ParseOptions options("");
  OnlineNnet2FeaturePipelineConfig config;
  config.Register(&options);
  options.Read(argc, argv);
  const OnlineNnet2FeaturePipelineInfo feature_info(config);
  const FrontendPlan plan(options.GetArg(1));
  TransitionModel trans_model;
  nnet3::AmNnetSimple model;
  bool is_binary;
  Input input(options.GetArg(2), &is_binary);
  trans_model.Read(input.Stream(), is_binary);
  model.Read(input.Stream(), is_binary);
  const nnet3::NnetSimpleLoopedComputationOptions looping;
  const nnet3::DecodableNnetSimpleLoopedInfo decodable_info(looping, &model);
  WaveData wave;
  wave.Read(Input(options.GetArg(3)).Stream());
  BaseFloatMatrixWriter writer("ark:-");

  OnlineNnet2FeaturePipeline pipeline(feature_info);
  nnet3::DecodableAmNnetLoopedOnline kaldis(trans_model, decodable_info, pipeline.InputFeature(),
                                            pipeline.IvectorFeature());
  writer.Write("kaldi", likelihoods_of(wave, pipeline, kaldis));

#include "readme.inc"
  writer.Write("ours", likelihoods_of(wave, features, decodable));
}
