# make KALDI_ROOT=<a built Kaldi>, with kaldi-voicing.pc where pkg-config finds it.
# The program is compiled with Kaldi's own flags, and written to the current directory.
here := $(dir $(lastword $(MAKEFILE_LIST)))
src := $(KALDI_ROOT)/src
include $(src)/kaldi.mk

parts := online2 decoder lat fstext hmm feat transform gmm tree util matrix base
ifeq ($(KALDI_FLAVOR), dynamic)
kaldi := -L$(src)/lib -Wl,-rpath,$(src)/lib $(parts:%=-lkaldi-%)
else
kaldi := $(foreach part,$(parts),$(src)/$(part)/kaldi-$(part).a)
endif

online-voicing-decode: $(here)online-voicing-decode.cc $(here)online-voicing-feature.h
	$(CXX) $(CXXFLAGS) -I$(src) $(shell pkg-config --cflags kaldi-voicing) $< $(kaldi) \
	  $(shell pkg-config --variable=libdir kaldi-voicing)/libkaldi-voicing.a $(LDFLAGS) $(LDLIBS) -o $@
