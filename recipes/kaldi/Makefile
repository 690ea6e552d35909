# Builds frontend-decode in the current folder, or any other program from its PROGRAM.cc. KALDI is a
# conda environment with conda-forge's kaldi and openblas. FRONTEND has include/frontend.h, and the
# library in lib or lib64; `frontend info` names the package's own.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
FRONTEND_LIB := $(FRONTEND)/$(if $(wildcard $(FRONTEND)/lib64/libfrontend.*),lib64,lib)
KALDI_LIBRARIES := online2 nnet3 cudamatrix ivector decoder lat hmm gmm feat fstext util matrix base
vpath %.cc $(HERE)

frontend-decode:

%: %.cc $(HERE)frontend-feature.h
	$(CXX) -std=c++17 -O1 -Wall $(CXXFLAGS) -DHAVE_OPENBLAS -DOPENFST_VER=10804 $< -o $@ -I"$(HERE)" \
	  -I"$(FRONTEND)/include" -isystem "$(KALDI)/include" -isystem "$(KALDI)/include/kaldi" \
	  -L"$(FRONTEND_LIB)" -L"$(KALDI)/lib" -Wl,-rpath,"$(FRONTEND_LIB):$(KALDI)/lib" \
	  -lfrontend $(KALDI_LIBRARIES:%=-lkaldi-%) -lfst
