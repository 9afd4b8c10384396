# The stored runs. `RUN_name = notebook [papermill arguments]` defines `make results-name`, which
# remakes icfa/data/runs/name. The tests read these lines too, so keep each on one line.
RUN_comparison = comparison
RUN_comparison_ranked = comparison -p sweep ranked -p curve_points 0
RUN_comparison_printed = comparison -p sweep printed -p dim 30 -p curve_points 0
RUN_inferences = inferences
RUN_diagonal = diagonal
RUN_diagonal_printed = diagonal -p sweep printed -p methods cfa,icfa -p forms plain,shifted-equally,shifted,mirrored
RUN_ablation = ablation
RUN_slide = slide
RUN_repair = repair
RUN_repair_forms = repair -p forms rotated,anywhere -p pg 0,0.03,0.1 -p runs 20
RUN_repair_bbob = repair -p functions bbob -p dim 10 -p pg 0,0.03,0.1 -p runs 5
RUN_repair_parts = repair -p functions f3,f5,f8,f9,f14,f17,f18,f19 -p forms shifted -p pg 0,0.03 -p eq6 whole,only-shared,not-shared
RUN_rivals = rivals
RUN_pg = pg
RUN_pg_fine = pg -p functions f1,f5,f8,f9,f13,f19 -p pg 0,0.005,0.02,0.05,0.1,0.15,0.18,0.2,0.3,0.5,1 -p curve_points 30
RUN_scn = scn
RUN_designs = designs
RUN_ordinary = ordinary
RUN_chaos = chaos
RUN_boundary = boundary
RUN_calibration = calibration
RUN_survey = survey
RUN_bbob = bbob
RUN_bbob_30 = bbob -p dim 30 -p budgets 200,1000 -p peer_runs 2 -p methods icfa,hybrid,l-shade,bipop,pycma
RUN_hybrid_steps = bbob -p methods eq6,select,adapt,shrink,axes,restart,cloud,descend,no-cloud,hybrid
RUN_hybrid_tuning = bbob -p first_instance 1 -p runs 10 -p budgets 1000 -p methods hybrid,no-shrink,with-axes,no-cloud,no-descend,no-pace

# Extra papermill arguments for every experiment, such as PAPERMILL_ARGS="-p workers 8".
PAPERMILL_ARGS =
# Name another folder to leave the book's own runs alone.
RESULTS_DIR = icfa/data/runs

RECIPES := $(foreach v,$(filter RUN_%,$(.VARIABLES)),$(if $(filter file,$(origin $v)),$v))
RESULTS := $(sort $(RECIPES:RUN_%=results-%))

.PHONY: results $(RESULTS)
results: $(RESULTS)

# The runs are made from nothing under _build/, and replace the stored ones only on success.
$(RESULTS): results-%: $(ENV)
	rm -rf _build/results/$*
	mkdir -p _build/results
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/papermill --no-progress-bar \
		notebooks/experiments/$(firstword $(RUN_$*)).ipynb _build/results/$*.ipynb \
		$(wordlist 2,$(words $(RUN_$*)),$(RUN_$*)) $(PAPERMILL_ARGS) -r out _build/results/$*
	$(BIN)/python notebooks/experiments/pilot.py _build/results/$*
	mkdir -p "$(RESULTS_DIR)/$*"
	mv _build/results/$*/runs.csv _build/results/$*/*.json "$(RESULTS_DIR)/$*/"

results-bbob results-bbob_30 results-repair_bbob results-hybrid_steps results-hybrid_tuning: $(ENV:%=%-bench)
results-ordinary: $(ENV:%=%-bench)
results-survey: $(ENV:%=%-survey)
