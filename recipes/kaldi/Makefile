# Builds frontend-decode in the current folder. KALDI is a conda environment with conda-forge's
# kaldi and openblas. FRONTEND has include/frontend.h and lib/libfrontend.so;
# `frontend info` names the package's own.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
KALDI_LIBRARIES := online2 decoder lat hmm gmm feat fstext util matrix base

frontend-decode: $(HERE)frontend-decode.cc $(HERE)frontend-feature.h
	$(CXX) -std=c++17 -O1 -Wall $(CXXFLAGS) -DHAVE_OPENBLAS -DOPENFST_VER=10804 $< -o $@ \
	  -I"$(FRONTEND)/include" -isystem "$(KALDI)/include" -isystem "$(KALDI)/include/kaldi" \
	  -L"$(FRONTEND)/lib" -L"$(KALDI)/lib" -Wl,-rpath,"$(FRONTEND)/lib:$(KALDI)/lib" \
	  -lfrontend $(KALDI_LIBRARIES:%=-lkaldi-%) -lfst
