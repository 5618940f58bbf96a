BEGIN TRANSACTION;
CREATE TABLE adopted_tables (
	name TEXT NOT NULL,
	PRIMARY KEY (name)
);
CREATE TABLE assets (
	asset_id TEXT,
	asset_class TEXT,
	installed_on DATE,
	retired_on DATE,
	observed_from DATE,
	length_m DOUBLE,
	zone TEXT,
	base TEXT,
	route TEXT,
	planned_cost DOUBLE,
	failure_cost DOUBLE,
	replacement_cost DOUBLE,
	overhaul_cost DOUBLE,
	minor_cost DOUBLE,
	breakdown_extra DOUBLE,
	inspection_cost DOUBLE,
	service_cost DOUBLE,
	repair_cost DOUBLE,
	loss_rate DOUBLE,
	planned_loss DOUBLE,
	failure_loss DOUBLE,
	mirror_key BIGINT
, "material" DOUBLE PRECISION);
INSERT INTO "assets" VALUES('V000','valve','2007-09-03',NULL,'2004-01-01',NULL,NULL,'north',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,190455272817868093,NULL);
INSERT INTO "assets" VALUES('V001','valve','2008-05-29',NULL,'2004-01-01',NULL,NULL,'south',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,-7260969016713983292,NULL);
INSERT INTO "assets" VALUES('V003','valve','2009-06-21',NULL,'2004-01-01',NULL,NULL,'south',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,2667669875966715435,NULL);
INSERT INTO "assets" VALUES('V004','valve','2004-08-19',NULL,'2004-01-01',NULL,NULL,'north',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1152741669803522882,NULL);
INSERT INTO "assets" VALUES('V002','valve','2004-10-24','2024-03-01','2004-01-01',NULL,NULL,'north',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,-7396561124602016224,NULL);
CREATE TABLE comparison_rows (
	asset_class TEXT,
	group_name TEXT,
	policy TEXT,
	assets BIGINT,
	plan_cost_per_year DOUBLE,
	run_to_failure_cost_per_year DOUBLE,
	fixed_interval_cost_per_year DOUBLE,
	ordinal INTEGER NOT NULL
);
INSERT INTO "comparison_rows" VALUES('valve','all','age_replacement',4,2.1909369136752870873e+03,6.71539205097290687251e+03,NULL,0);
CREATE TABLE curve_rows (
	asset_class TEXT,
	group_name TEXT,
	policy TEXT,
	asset_id TEXT,
	title TEXT,
	series TEXT,
	x DOUBLE,
	y DOUBLE,
	x_label TEXT,
	y_label TEXT,
	ordinal INTEGER NOT NULL
);
INSERT INTO "curve_rows" VALUES('valve','all','age_replacement','V003','Cost against interval','cost',2.33083675713734777439e+02,1.57155110145949220164e+03,'Interval (days)','Cost a year',0);
INSERT INTO "curve_rows" VALUES('valve','all','age_replacement','V003','Cost against interval','cost',2.51904700945895683623e+02,1.45547293310394684337e+03,'Interval (days)','Cost a year',1);
INSERT INTO "curve_rows" VALUES('valve','all','age_replacement','V003','Cost against interval','cost',2.7224548507882445846e+02,1.34836205726162620521e+03,'Interval (days)','Cost a year',2);
INSERT INTO "curve_rows" VALUES('valve','all','age_replacement','V003','Cost against interval','cost',2.94228745503735069624e+02,1.24961317205739578638e+03,'Interval (days)','Cost a year',3);
INSERT INTO "curve_rows" VALUES('valve','all','age_replacement','V003','Cost against interval','cost',3.17987108787631655103e+02,1.15868038066232179517e+03,'Interval (days)','Cost a year',4);
CREATE TABLE failures (
	asset_id TEXT,
	failed_on DATE,
	failure_id TEXT,
	kind TEXT,
	severity TEXT,
	cause TEXT,
	repair_hours DOUBLE,
	cost DOUBLE,
	mirror_key BIGINT
);
INSERT INTO "failures" VALUES('V000','2013-02-23',NULL,'occurred',NULL,NULL,NULL,NULL,-5669337412514604487);
INSERT INTO "failures" VALUES('V000','2019-09-22',NULL,'occurred',NULL,NULL,NULL,NULL,-3422566728938550347);
INSERT INTO "failures" VALUES('V001','2010-04-14',NULL,'occurred',NULL,NULL,NULL,NULL,-1159906849486105630);
INSERT INTO "failures" VALUES('V001','2014-11-05',NULL,'occurred',NULL,NULL,NULL,NULL,3173724713898244990);
INSERT INTO "failures" VALUES('V001','2020-01-17',NULL,'occurred',NULL,NULL,NULL,NULL,-4461323369086998652);
INSERT INTO "failures" VALUES('V001','2022-12-23',NULL,'occurred',NULL,NULL,NULL,NULL,-4201223550326784062);
INSERT INTO "failures" VALUES('V002','2012-04-13',NULL,'occurred',NULL,NULL,NULL,NULL,401910942366310773);
INSERT INTO "failures" VALUES('V002','2018-04-23',NULL,'occurred',NULL,NULL,NULL,NULL,2897559964359523281);
INSERT INTO "failures" VALUES('V003','2015-10-24',NULL,'occurred',NULL,NULL,NULL,NULL,662067917271317860);
INSERT INTO "failures" VALUES('V003','2019-06-29',NULL,'occurred',NULL,NULL,NULL,NULL,5315553486666396257);
INSERT INTO "failures" VALUES('V004','2012-03-29',NULL,'occurred',NULL,NULL,NULL,NULL,6829849428718586421);
INSERT INTO "failures" VALUES('V004','2017-01-30',NULL,'occurred',NULL,NULL,NULL,NULL,3896960331252004874);
INSERT INTO "failures" VALUES('V004','2019-09-17',NULL,'occurred',NULL,NULL,NULL,NULL,6029904471686493450);
CREATE TABLE figure_rows (
	asset_class TEXT,
	group_name TEXT,
	policy TEXT,
	subject TEXT,
	figure TEXT,
	value DOUBLE,
	unit TEXT,
	ordinal INTEGER NOT NULL
);
CREATE TABLE fit_diagnostics (
	fit_id TEXT NOT NULL,
	ordinal INTEGER NOT NULL,
	check_name TEXT NOT NULL,
	x DOUBLE,
	observed DOUBLE,
	expected DOUBLE,
	lower_95 DOUBLE,
	upper_95 DOUBLE,
	note TEXT NOT NULL,
	PRIMARY KEY (fit_id, ordinal)
);
INSERT INTO "fit_diagnostics" VALUES('f9b077a30c0f1484',0,'by_year',2004.0,0.0,5.52233433100950160026e-05,0.0,0.0,'');
INSERT INTO "fit_diagnostics" VALUES('f9b077a30c0f1484',1,'by_year',2005.0,0.0,8.52032843606424263038e-03,0.0,0.0,'');
INSERT INTO "fit_diagnostics" VALUES('f9b077a30c0f1484',2,'by_year',2006.0,0.0,5.73890946265538243187e-02,0.0,1.0,'');
INSERT INTO "fit_diagnostics" VALUES('f9b077a30c0f1484',3,'by_year',2007.0,0.0,1.7394695898737430606e-01,0.0,1.0,'');
INSERT INTO "fit_diagnostics" VALUES('f9b077a30c0f1484',4,'by_year',2008.0,0.0,3.84320600869370476715e-01,0.0,2.0,'');
INSERT INTO "fit_diagnostics" VALUES('5ef26c7e97ee5a7b',0,'by_year',2004.0,0.0,5.52065295524502093905e-05,0.0,0.0,'');
INSERT INTO "fit_diagnostics" VALUES('5ef26c7e97ee5a7b',1,'by_year',2005.0,0.0,0.00851819337705373,0.0,0.0,'');
INSERT INTO "fit_diagnostics" VALUES('5ef26c7e97ee5a7b',2,'by_year',2006.0,0.0,5.73762205866410468502e-02,0.0,1.0,'');
INSERT INTO "fit_diagnostics" VALUES('5ef26c7e97ee5a7b',3,'by_year',2007.0,0.0,1.73910868882025754222e-01,0.0,1.0,'');
INSERT INTO "fit_diagnostics" VALUES('5ef26c7e97ee5a7b',4,'by_year',2008.0,0.0,3.84245242041849621728e-01,0.0,2.0,'');
CREATE TABLE fit_parameters (
	fit_id TEXT NOT NULL,
	ordinal INTEGER NOT NULL,
	parameter TEXT NOT NULL,
	estimate DOUBLE,
	lower_95 DOUBLE,
	upper_95 DOUBLE,
	unit TEXT NOT NULL,
	PRIMARY KEY (fit_id, ordinal)
);
INSERT INTO "fit_parameters" VALUES('f9b077a30c0f1484',0,'constant_rate',1.51465882990940409191e-01,0.0806492035439408,2.5901127284477931667e-01,'per asset-year');
INSERT INTO "fit_parameters" VALUES('f9b077a30c0f1484',1,'shape',3.55939223467214427287e+00,2.29965945898606793917e+00,5.50919529878146,'');
INSERT INTO "fit_parameters" VALUES('f9b077a30c0f1484',2,'scale',2.17409658600241391477e+03,1.86482487119817233172e+03,2.53465944082480700667e+03,'days');
INSERT INTO "fit_parameters" VALUES('5ef26c7e97ee5a7b',0,'constant_rate',1.51446558433273814614e-01,8.06389140308578777904e-02,2.58978227262635307681e-01,'per asset-year');
INSERT INTO "fit_parameters" VALUES('5ef26c7e97ee5a7b',1,'shape',3.55943303914232256346e+00,2.29959592917328903283e+00,5.50947381642508560162e+00,'');
INSERT INTO "fit_parameters" VALUES('5ef26c7e97ee5a7b',2,'scale',2.17421191652902643905e+03,1.8649313960715733174e+03,2.53478356787522216106e+03,'days');
CREATE TABLE fits (
	fit_id TEXT NOT NULL,
	run_id INTEGER NOT NULL,
	as_of DATE NOT NULL,
	asset_class TEXT NOT NULL,
	scope TEXT NOT NULL,
	group_name TEXT NOT NULL,
	kind TEXT NOT NULL,
	family TEXT NOT NULL,
	engine TEXT NOT NULL,
	basis TEXT NOT NULL,
	failures BIGINT NOT NULL,
	exposure DOUBLE NOT NULL,
	exposure_unit TEXT NOT NULL,
	notes TEXT NOT NULL,
	failures_digest TEXT NOT NULL,
	inputs_digest TEXT NOT NULL,
	form_digest TEXT NOT NULL,
	failure_records BIGINT NOT NULL,
	document TEXT NOT NULL,
	PRIMARY KEY (fit_id)
);
INSERT INTO "fits" VALUES('f9b077a30c0f1484',1,'2024-03-01','valve','group','all','failures','weibull','newton','history',13,8.58279088550757336423e+01,'asset-years','','05b96693087b18c8','3f423e37394ff4ca','fcdb3d474d945cbf',13,'{"family": "weibull", "engine": "newton", "basis": "history", "failures": 13, "exposure": 85.82790885507573, "exposure_unit": "asset-years", "parameters": [{"name": "constant_rate", "estimate": 0.1514658829909404, "lower": 0.0806492035439408, "upper": 0.2590112728447793, "unit": "per asset-year"}, {"name": "shape", "estimate": 3.5593922346721443, "lower": 2.299659458986068, "upper": 5.50919529878146, "unit": ""}, {"name": "scale", "estimate": 2174.096586002414, "lower": 1864.8248711981723, "upper": 2534.659440824807, "unit": "days"}], "model": {"exposure": {"usual_length_km": null, "log_start_day": 14713.0, "counts_undated": false}, "constant_rate": 0.1514658829909404, "constant_rate_log_sd": 0.2827674458407897, "layout": {"asset_terms": [], "calendar_terms": [], "departures": []}, "coefficients": {"estimate": [-1.1452890918349787, 3.5593922346721443, 0.0], "covariance": [[0.07691417734235612, 4.7683867284818e-05, 0.0], [4.768386728481696e-05, 0.629329313007411, 0.0], [0.0, 0.0, 0.0]]}, "reference_age_days": 1699.004017533823, "oldest_age_days": 2779.0, "needs_age": true, "has_frailty": false, "recency": null, "lognormal": null, "lognormal_centres": [0.0, 0.0]}, "notes": [], "diagnostics": [{"check": "by_year", "x": 2004.0, "observed": 0.0, "expected": 5.5223343310095016e-05, "lower": 0.0, "upper": 0.0, "note": ""}, {"check": "by_year", "x": 2005.0, "observed": 0.0, "expected": 0.008520328436064243, "lower": 0.0, "upper": 0.0, "note": ""}, {"check": "by_year", "x": 2006.0, "observed": 0.0, "expected": 0.057389094626553824, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2007.0, "observed": 0.0, "expected": 0.1739469589873743, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2008.0, "observed": 0.0, "expected": 0.3843206008693705, "lower": 0.0, "upper": 2.0, "note": ""}, {"check": "by_year", "x": 2009.0, "observed": 0.0, "expected": 0.7265161052327078, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2010.0, "observed": 1.0, "expected": 1.2201908213987516, "lower": 0.0, "upper": 4.0, "note": ""}, {"check": "by_year", "x": 2011.0, "observed": 0.0, "expected": 1.919235842531141, "lower": 0.0, "upper": 5.0, "note": ""}, {"check": "by_year", "x": 2012.0, "observed": 2.0, "expected": 1.059035189953799, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2013.0, "observed": 1.0, "expected": 0.4411687375924257, "lower": 0.0, "upper": 2.0, "note": ""}, {"check": "by_year", "x": 2014.0, "observed": 1.0, "expected": 0.707408168471608, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2015.0, "observed": 1.0, "expected": 0.7985568116914399, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2016.0, "observed": 0.0, "expected": 0.6749223489312502, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2017.0, "observed": 1.0, "expected": 0.8319648172801865, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2018.0, "observed": 1.0, "expected": 0.9063334245410535, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2019.0, "observed": 3.0, "expected": 0.9246406946227533, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2020.0, "observed": 1.0, "expected": 0.08392473898122142, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2021.0, "observed": 0.0, "expected": 0.23735332221806538, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2022.0, "observed": 1.0, "expected": 0.5883322663728802, "lower": 0.0, "upper": 2.0, "note": ""}, {"check": "by_year", "x": 2023.0, "observed": 0.0, "expected": 1.0245403304006884, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2024.0, "observed": 0.0, "expected": 0.23164382211147833, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_month", "x": 1.0, "observed": 2.0, "expected": 1.2090163163972858, "lower": 0.0, "upper": 4.0, "note": "Jan"}, {"check": "by_month", "x": 2.0, "observed": 1.0, "expected": 1.1060997629680198, "lower": 0.0, "upper": 4.0, "note": "Feb"}, {"check": "by_month", "x": 3.0, "observed": 1.0, "expected": 1.0976722977863376, "lower": 0.0, "upper": 4.0, "note": "Mar"}, {"check": "by_month", "x": 4.0, "observed": 3.0, "expected": 0.9619342246351592, "lower": 0.0, "upper": 3.0, "note": "Apr"}, {"check": "by_month", "x": 5.0, "observed": 0.0, "expected": 0.9677039908948452, "lower": 0.0, "upper": 3.0, "note": "May"}, {"check": "by_month", "x": 6.0, "observed": 1.0, "expected": 0.9846576811986462, "lower": 0.0, "upper": 3.0, "note": "Jun"}, {"check": "by_month", "x": 7.0, "observed": 0.0, "expected": 1.0559246230583426, "lower": 0.0, "upper": 3.0, "note": "Jul"}, {"check": "by_month", "x": 8.0, "observed": 0.0, "expected": 1.1107531100720611, "lower": 0.0, "upper": 4.0, "note": "Aug"}, {"check": "by_month", "x": 9.0, "observed": 2.0, "expected": 1.1071501949897233, "lower": 0.0, "upper": 4.0, "note": "Sep"}, {"check": "by_month", "x": 10.0, "observed": 1.0, "expected": 1.135473570111725, "lower": 0.0, "upper": 4.0, "note": "Oct"}, {"check": "by_month", "x": 11.0, "observed": 1.0, "expected": 1.0883540574416302, "lower": 0.0, "upper": 3.0, "note": "Nov"}, {"check": "by_month", "x": 12.0, "observed": 1.0, "expected": 1.1752598190403478, "lower": 0.0, "upper": 4.0, "note": "Dec"}, {"check": "survival", "x": 0.25362145241403544, "observed": 1.0, "expected": 0.9999867624081858, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 0.5072429048280709, "observed": 1.0, "expected": 0.9998439507085924, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 0.7608643572421063, "observed": 1.0, "expected": 0.9993394129361283, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.0144858096561418, "observed": 1.0, "expected": 0.9981618537466185, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.2681072620701772, "observed": 1.0, "expected": 0.9959449136313662, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.5217287144842127, "observed": 1.0, "expected": 0.992247697099104, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.775350166898248, "observed": 1.0, "expected": 0.9866133723296799, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 2.0289716193122835, "observed": 0.9411764705882353, "expected": 0.9785707999093529, "lower": 0.6501789018555792, "upper": 0.9914991055661495, "note": ""}, {"check": "survival", "x": 2.282593071726319, "observed": 0.9411764705882353, "expected": 0.9675788354199847, "lower": 0.6501789018555792, "upper": 0.9914991055661495, "note": ""}, {"check": "survival", "x": 2.5362145241403544, "observed": 0.9411764705882353, "expected": 0.953164435888516, "lower": 0.6501789018555792, "upper": 0.9914991055661495, "note": ""}, {"check": "survival", "x": 2.78983597655439, "observed": 0.8823529411764706, "expected": 0.9348982547135507, "lower": 0.6059788995290966, "upper": 0.9692092969361856, "note": ""}, {"check": "survival", "x": 3.0434574289684253, "observed": 0.8235294117647058, "expected": 0.9123491365166606, "lower": 0.547131776702978, "upper": 0.9394053394692887, "note": ""}, {"check": "survival", "x": 3.2970788813824603, "observed": 0.8235294117647058, "expected": 0.8851424074870791, "lower": 0.547131776702978, "upper": 0.9394053394692887, "note": ""}, {"check": "survival", "x": 3.550700333796496, "observed": 0.8235294117647058, "expected": 0.8531103357927651, "lower": 0.547131776702978, "upper": 0.9394053394692887, "note": ""}, {"check": "survival", "x": 3.804321786210531, "observed": 0.7647058823529411, "expected": 0.8162410235590358, "lower": 0.48827811295432955, "upper": 0.9044858948091986, "note": ""}, {"check": "survival", "x": 4.057943238624567, "observed": 0.7647058823529411, "expected": 0.7745074321338187, "lower": 0.48827811295432955, "upper": 0.9044858948091986, "note": ""}, {"check": "survival", "x": 4.311564691038603, "observed": 0.7647058823529411, "expected": 0.7282487609599969, "lower": 0.48827811295432955, "upper": 0.9044858948091986, "note": ""}, {"check": "survival", "x": 4.565186143452638, "observed": 0.695187165775401, "expected": 0.6780871195123901, "lower": 0.41296363464783425, "upper": 0.8611686125173027, "note": ""}, {"check": "survival", "x": 4.818807595866674, "observed": 0.695187165775401, "expected": 0.6244667630402361, "lower": 0.41296363464783425, "upper": 0.8611686125173027, "note": ""}, {"check": "survival", "x": 5.072429048280709, "observed": 0.617944147355912, "expected": 0.5682342293276862, "lower": 0.3333078777096139, "upper": 0.8098614480283977, "note": ""}, {"check": "survival", "x": 5.326050500694745, "observed": 0.540701128936423, "expected": 0.5105272239821698, "lower": 0.26365668496227307, "upper": 0.7530572431245827, "note": ""}, {"check": "survival", "x": 5.57967195310878, "observed": 0.46345811051693403, "expected": 0.4523646258927174, "lower": 0.20173508186930714, "upper": 0.6911118021886821, "note": ""}, {"check": "survival", "x": 5.833293405522815, "observed": 0.46345811051693403, "expected": 0.39477423791571986, "lower": 0.20173508186930714, "upper": 0.6911118021886821, "note": ""}, {"check": "survival", "x": 6.086914857936851, "observed": 0.37076648841354726, "expected": 0.33919177001046374, "lower": 0.1303131742668676, "upper": 0.6168807016106079, "note": ""}, {"check": "survival", "x": 6.340536310350886, "observed": 0.37076648841354726, "expected": 0.28635651597181294, "lower": 0.1303131742668676, "upper": 0.6168807016106079, "note": ""}, {"check": "survival", "x": 6.594157762764921, "observed": 0.18538324420677363, "expected": 0.23743014760643472, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 6.847779215178957, "observed": 0.18538324420677363, "expected": 0.19303862961839158, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 7.101400667592992, "observed": 0.18538324420677363, "expected": 0.15375003373709853, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 7.355022120007027, "observed": 0.18538324420677363, "expected": 0.11981947481995452, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 7.608643572421062, "observed": 0.0, "expected": 0.0914373940371209, "lower": 0.0, "upper": 0.0, "note": ""}, {"check": "trend", "x": null, "observed": 0.7332803794225616, "expected": 0.0, "lower": -1.96, "upper": 1.96, "note": "Failures show no trend with time (Laplace test, p = 0.46)."}]}');
INSERT INTO "fits" VALUES('761f51323c93ed49',1,'2024-03-01','valve','group','all','costs','mean','average','none',13,5.0,'assets','','05b96693087b18c8','3f423e37394ff4ca','fcdb3d474d945cbf',13,'{"family": "mean", "engine": "average", "basis": "none", "failures": 13, "exposure": 5.0, "exposure_unit": "assets", "parameters": [], "model": {}, "notes": [], "diagnostics": []}');
INSERT INTO "fits" VALUES('5ef26c7e97ee5a7b',2,'2024-03-02','valve','group','all','failures','weibull','newton','history',13,8.58388604831036872155e+01,'asset-years','','05b96693087b18c8','2f525a061d5113cd','fcdb3d474d945cbf',13,'{"family": "weibull", "engine": "newton", "basis": "history", "failures": 13, "exposure": 85.83886048310369, "exposure_unit": "asset-years", "parameters": [{"name": "constant_rate", "estimate": 0.15144655843327381, "lower": 0.08063891403085788, "upper": 0.2589782272626353, "unit": "per asset-year"}, {"name": "shape", "estimate": 3.5594330391423226, "lower": 2.299595929173289, "upper": 5.509473816425086, "unit": ""}, {"name": "scale", "estimate": 2174.2119165290264, "lower": 1864.9313960715733, "upper": 2534.783567875222, "unit": "days"}], "model": {"exposure": {"usual_length_km": null, "log_start_day": 14713.0, "counts_undated": false}, "constant_rate": 0.15144655843327381, "constant_rate_log_sd": 0.2827674458407897, "layout": {"asset_terms": [], "calendar_terms": [], "departures": []}, "coefficients": {"estimate": [-1.1454765034550891, 3.559433039142323, 0.0], "covariance": [[0.07691412869431123, 4.795178721643624e-05, 0.0], [4.795178721643624e-05, 0.6294563818484985, 0.0], [0.0, 0.0, 0.0]]}, "reference_age_days": 1699.004017533823, "oldest_age_days": 2779.0, "needs_age": true, "has_frailty": false, "recency": null, "lognormal": null, "lognormal_centres": [0.0, 0.0]}, "notes": [], "diagnostics": [{"check": "by_year", "x": 2004.0, "observed": 0.0, "expected": 5.520652955245021e-05, "lower": 0.0, "upper": 0.0, "note": ""}, {"check": "by_year", "x": 2005.0, "observed": 0.0, "expected": 0.00851819337705373, "lower": 0.0, "upper": 0.0, "note": ""}, {"check": "by_year", "x": 2006.0, "observed": 0.0, "expected": 0.05737622058664105, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2007.0, "observed": 0.0, "expected": 0.17391086888202575, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2008.0, "observed": 0.0, "expected": 0.3842452420418496, "lower": 0.0, "upper": 2.0, "note": ""}, {"check": "by_year", "x": 2009.0, "observed": 0.0, "expected": 0.7263793417045463, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2010.0, "observed": 1.0, "expected": 1.219969738610959, "lower": 0.0, "upper": 4.0, "note": ""}, {"check": "by_year", "x": 2011.0, "observed": 0.0, "expected": 1.918898844171217, "lower": 0.0, "upper": 5.0, "note": ""}, {"check": "by_year", "x": 2012.0, "observed": 2.0, "expected": 1.0588444002089563, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2013.0, "observed": 1.0, "expected": 0.44108219539367666, "lower": 0.0, "upper": 2.0, "note": ""}, {"check": "by_year", "x": 2014.0, "observed": 1.0, "expected": 0.7072724960577774, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2015.0, "observed": 1.0, "expected": 0.7984066997910819, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2016.0, "observed": 0.0, "expected": 0.6747911933728811, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2017.0, "observed": 1.0, "expected": 0.8318076638664572, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2018.0, "observed": 1.0, "expected": 0.9061638930034259, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2019.0, "observed": 3.0, "expected": 0.9244707955335999, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2020.0, "observed": 1.0, "expected": 0.08390660809506141, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2021.0, "observed": 0.0, "expected": 0.23730286251092997, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_year", "x": 2022.0, "observed": 1.0, "expected": 0.5882142194472203, "lower": 0.0, "upper": 2.0, "note": ""}, {"check": "by_year", "x": 2023.0, "observed": 0.0, "expected": 1.0243459616861834, "lower": 0.0, "upper": 3.0, "note": ""}, {"check": "by_year", "x": 2024.0, "observed": 0.0, "expected": 0.23403700810577813, "lower": 0.0, "upper": 1.0, "note": ""}, {"check": "by_month", "x": 1.0, "observed": 2.0, "expected": 1.2087909174556715, "lower": 0.0, "upper": 4.0, "note": "Jan"}, {"check": "by_month", "x": 2.0, "observed": 1.0, "expected": 1.10589398282379, "lower": 0.0, "upper": 4.0, "note": "Feb"}, {"check": "by_month", "x": 3.0, "observed": 1.0, "expected": 1.0999041215538692, "lower": 0.0, "upper": 4.0, "note": "Mar"}, {"check": "by_month", "x": 4.0, "observed": 3.0, "expected": 0.961753007918671, "lower": 0.0, "upper": 3.0, "note": "Apr"}, {"check": "by_month", "x": 5.0, "observed": 0.0, "expected": 0.9675209867245315, "lower": 0.0, "upper": 3.0, "note": "May"}, {"check": "by_month", "x": 6.0, "observed": 1.0, "expected": 0.9844719605644711, "lower": 0.0, "upper": 3.0, "note": "Jun"}, {"check": "by_month", "x": 7.0, "observed": 0.0, "expected": 1.055726090642242, "lower": 0.0, "upper": 3.0, "note": "Jul"}, {"check": "by_month", "x": 8.0, "observed": 0.0, "expected": 1.1105448045379827, "lower": 0.0, "upper": 4.0, "note": "Aug"}, {"check": "by_month", "x": 9.0, "observed": 2.0, "expected": 1.1069428875795406, "lower": 0.0, "upper": 4.0, "note": "Sep"}, {"check": "by_month", "x": 10.0, "observed": 1.0, "expected": 1.1352607375267934, "lower": 0.0, "upper": 4.0, "note": "Oct"}, {"check": "by_month", "x": 11.0, "observed": 1.0, "expected": 1.088150042927607, "lower": 0.0, "upper": 3.0, "note": "Nov"}, {"check": "by_month", "x": 12.0, "observed": 1.0, "expected": 1.1750401127217052, "lower": 0.0, "upper": 4.0, "note": "Dec"}, {"check": "survival", "x": 0.25362145241403544, "observed": 1.0, "expected": 0.9999867745431656, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 0.5072429048280709, "observed": 1.0, "expected": 0.9998440037738466, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 0.7608643572421063, "observed": 1.0, "expected": 0.9993396009559573, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.0144858096561418, "observed": 1.0, "expected": 0.9981623409433262, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.2681072620701772, "observed": 1.0, "expected": 0.9959459410293172, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.5217287144842127, "observed": 1.0, "expected": 0.9922495927070822, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 1.775350166898248, "observed": 1.0, "expected": 0.9866165468490822, "lower": 1.0, "upper": 1.0, "note": ""}, {"check": "survival", "x": 2.0289716193122835, "observed": 0.9411764705882353, "expected": 0.978575741052318, "lower": 0.6501789018555792, "upper": 0.9914991055661495, "note": ""}, {"check": "survival", "x": 2.282593071726319, "observed": 0.9411764705882353, "expected": 0.9675861111711037, "lower": 0.6501789018555792, "upper": 0.9914991055661495, "note": ""}, {"check": "survival", "x": 2.5362145241403544, "observed": 0.9411764705882353, "expected": 0.9531746670812067, "lower": 0.6501789018555792, "upper": 0.9914991055661495, "note": ""}, {"check": "survival", "x": 2.78983597655439, "observed": 0.8823529411764706, "expected": 0.9349120908629761, "lower": 0.6059788995290966, "upper": 0.9692092969361856, "note": ""}, {"check": "survival", "x": 3.0434574289684253, "observed": 0.8235294117647058, "expected": 0.9123672369190653, "lower": 0.547131776702978, "upper": 0.9394053394692887, "note": ""}, {"check": "survival", "x": 3.2970788813824603, "observed": 0.8235294117647058, "expected": 0.8851654078086345, "lower": 0.547131776702978, "upper": 0.9394053394692887, "note": ""}, {"check": "survival", "x": 3.550700333796496, "observed": 0.8235294117647058, "expected": 0.8531387885609896, "lower": 0.547131776702978, "upper": 0.9394053394692887, "note": ""}, {"check": "survival", "x": 3.804321786210531, "observed": 0.7647058823529411, "expected": 0.8162753499934648, "lower": 0.48827811295432955, "upper": 0.9044858948091986, "note": ""}, {"check": "survival", "x": 4.057943238624567, "observed": 0.7647058823529411, "expected": 0.774547898986373, "lower": 0.48827811295432955, "upper": 0.9044858948091986, "note": ""}, {"check": "survival", "x": 4.311564691038603, "observed": 0.7647058823529411, "expected": 0.7282954081864895, "lower": 0.48827811295432955, "upper": 0.9044858948091986, "note": ""}, {"check": "survival", "x": 4.565186143452638, "observed": 0.695187165775401, "expected": 0.6781389574422526, "lower": 0.41296363464783425, "upper": 0.8611686125173027, "note": ""}, {"check": "survival", "x": 4.818807595866674, "observed": 0.695187165775401, "expected": 0.6245245933585755, "lower": 0.41296363464783425, "upper": 0.8611686125173027, "note": ""}, {"check": "survival", "x": 5.072429048280709, "observed": 0.617944147355912, "expected": 0.5682967668854895, "lower": 0.3333078777096139, "upper": 0.8098614480283977, "note": ""}, {"check": "survival", "x": 5.326050500694745, "observed": 0.540701128936423, "expected": 0.5105934096972253, "lower": 0.26365668496227307, "upper": 0.7530572431245827, "note": ""}, {"check": "survival", "x": 5.57967195310878, "observed": 0.46345811051693403, "expected": 0.4524331725103856, "lower": 0.20173508186930714, "upper": 0.6911118021886821, "note": ""}, {"check": "survival", "x": 5.833293405522815, "observed": 0.46345811051693403, "expected": 0.39484368447165746, "lower": 0.20173508186930714, "upper": 0.6911118021886821, "note": ""}, {"check": "survival", "x": 6.086914857936851, "observed": 0.37076648841354726, "expected": 0.33926056737545407, "lower": 0.1303131742668676, "upper": 0.6168807016106079, "note": ""}, {"check": "survival", "x": 6.340536310350886, "observed": 0.37076648841354726, "expected": 0.2864231118584888, "lower": 0.1303131742668676, "upper": 0.6168807016106079, "note": ""}, {"check": "survival", "x": 6.594157762764921, "observed": 0.18538324420677363, "expected": 0.23749310564223483, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 6.847779215178957, "observed": 0.18538324420677363, "expected": 0.19309670575784285, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 7.101400667592992, "observed": 0.18538324420677363, "expected": 0.15380226973438205, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 7.355022120007027, "observed": 0.18538324420677363, "expected": 0.11986524597540826, "lower": 0.03141101917981089, "upper": 0.44009476041931106, "note": ""}, {"check": "survival", "x": 7.608643572421062, "observed": 0.0, "expected": 0.0914764804566022, "lower": 0.0, "upper": 0.0, "note": ""}, {"check": "trend", "x": null, "observed": 0.7323455174819546, "expected": 0.0, "lower": -1.96, "upper": 1.96, "note": "Failures show no trend with time (Laplace test, p = 0.46)."}]}');
INSERT INTO "fits" VALUES('960d3ff416a41b5b',2,'2024-03-02','valve','group','all','costs','mean','average','none',13,5.0,'assets','','05b96693087b18c8','2f525a061d5113cd','fcdb3d474d945cbf',13,'{"family": "mean", "engine": "average", "basis": "none", "failures": 13, "exposure": 5.0, "exposure_unit": "assets", "parameters": [], "model": {}, "notes": [], "diagnostics": []}');
CREATE TABLE flows (
	asset_id TEXT,
	measured_at DATETIME,
	inlet DOUBLE,
	outlet DOUBLE,
	mirror_key BIGINT
);
CREATE TABLE forecast_rows (
	asset_class TEXT,
	group_name TEXT,
	year BIGINT,
	starts_on DATE,
	expected_failures DOUBLE,
	jobs DOUBLE,
	work_cost DOUBLE,
	failure_cost DOUBLE,
	ordinal INTEGER NOT NULL
);
INSERT INTO "forecast_rows" VALUES('valve','all',1,'2024-03-02',6.99865788301026747753e-03,3.00000000272021916103e+00,3.00000000272021907212e+03,6.29879209470924052985e+01,0);
INSERT INTO "forecast_rows" VALUES('valve','all',2,'2025-03-02',0.0746476887883942,5.24662979728418576996e-10,5.2466293709585443139e-07,6.71829199095547778585e+02,1);
INSERT INTO "forecast_rows" VALUES('valve','all',3,'2026-03-02',1.11080126087145014679e-01,3.80878291637264210223e+00,3.80878291637264146628e+03,9.99721134784305149895e+02,2);
INSERT INTO "forecast_rows" VALUES('valve','all',4,'2027-03-02',2.7937101452935486634e-02,2.43822476656569975261e-02,2.43822476656578146503e+01,2.51433913076419230498e+02,3);
INSERT INTO "forecast_rows" VALUES('valve','all',5,'2028-03-02',1.38125586306718894924e-01,1.33056443199774498964e-01,1.33056443199773639202e+02,1.24313027676047022399e+03,4);
INSERT INTO "forecast_rows" VALUES('valve','all',6,'2029-03-02',3.24854112239749692747e-02,3.66082629942109605281e+00,3.66082629942109633708e+03,2.92368701015774149713e+02,5);
INSERT INTO "forecast_rows" VALUES('valve','all',7,'2030-03-02',6.66021358876205393784e-02,1.18508856783174465476e-01,1.18508856783175360757e+02,5.99419222988585261198e+02,6);
INSERT INTO "forecast_rows" VALUES('valve','all',8,'2031-03-02',1.1907113392297941079e-01,3.6816052113690336256e+00,3.68160521136903298613e+03,1.07164020530681500535e+03,7);
INSERT INTO "forecast_rows" VALUES('valve','all',9,'2032-03-02',2.62138105914997421308e-02,5.98575567780610384716e-02,5.98575567780608253087e+01,2.3592429532349797228e+02,8);
INSERT INTO "forecast_rows" VALUES('valve','all',10,'2033-03-02',1.20337510753367293858e-01,3.3093510241091728119e-01,3.30935102410916442755e+02,1.08303759678030473876e+03,9);
CREATE TABLE holds (
	asset_id TEXT,
	not_before DATE,
	reason TEXT,
	mirror_key BIGINT
);
CREATE TABLE input_memos (
	source TEXT NOT NULL,
	memo_key TEXT NOT NULL,
	content TEXT NOT NULL,
	digests TEXT NOT NULL,
	PRIMARY KEY (source, memo_key)
);
CREATE TABLE input_mirror (
	digest TEXT NOT NULL,
	PRIMARY KEY (digest)
);
INSERT INTO "input_mirror" VALUES('3ec4f5268a920c0088668b420372da5a');
INSERT INTO "input_mirror" VALUES('2610f58e46fd3a692853488816433a7f');
INSERT INTO "input_mirror" VALUES('4b4d391315360d91e088834b7c2a74cd');
CREATE TABLE input_snapshots (
	digest TEXT NOT NULL,
	kind TEXT NOT NULL,
	period TEXT NOT NULL,
	row_count BIGINT NOT NULL,
	content BLOB NOT NULL,
	PRIMARY KEY (digest)
);
INSERT INTO "input_snapshots" VALUES('3ec4f5268a920c0088668b420372da5a','failures','',13,X'5041523115041550154A4C150A150012000028B52FFD2028E50000980400000056303030313233040000005630303403040440C05DE1021500151C152E2C151A1510150615061C00000028B52FFD200E710000020000001A0103054092481B4900150415D00115E2014C151A150012000028B52FFD2068410300000021FE9C4BE51200005F659899C615000057459338A411000075E96C9BA31300007ACE7E83EA150000FBB70A43331700009DA0394C84120000D4F08EE727150000644749F60F14000024264482AC150000FC1C85B17F12000094A690639E140000D48EB110C5151500152015322C151A1510150615061C00000028B52FFD2010810000020000001A0104051032547698BA0C0015041518152A4C1502150012000028B52FFD200C610000080000006F636375727265641500151215242C151A1510150615061C00000028B52FFD2009490000020000001A01011A001504194C35001806736368656D61150600150C2502180861737365745F696425004C1C0000001504250218096661696C65645F6F6E6C8C121C3C0000000000150C250218046B696E6425004C1C000000161A191C193C26001C150C193500061019180861737365745F6964150C161A16AE0116BA01266E2608292C15041500150200150015101502003C166819061926001A00000026001C150419350006101918096661696C65645F6F6E150C161A16B60216DA0226C40326C201292C15041500150200150015101502003C29061926001A00000026001C150C19350006101918046B696E64150C161A166C16900126E204269C04292C15041500150200150015101502003C16D00119061926001A00000016D004161A260816A40500191C180C4152524F573A736368656D6118AC022F2F2F2F2F39674141414151414141414141414B41417741426741464141674143674141414141424241414D41414141434141494141414142414149414141414241414141414D4141414234414141414D414141414151414141436B2F2F2F2F414141424642414141414159414141414241414141414141414141454141414161326C755A414141414143512F2F2F2F7A502F2F2F77414141516F5141414141494141414141514141414141414141414351414141475A686157786C5A46397662674147414167414267414741414141414141444142414146414149414159414277414D414141414541415141414141414141424642414141414167414141414241414141414141414141494141414159584E7A5A585266615751414141414142414145414151414141413D001820706172717565742D6370702D6172726F772076657273696F6E2032362E302E31193C1C00001C00001C0000008B02000050415231');
INSERT INTO "input_snapshots" VALUES('c0b37aaf9feb4ee4bfdb4d1df4179c9f','assets','',5,X'5041523115041550154A4C150A150012000028B52FFD2028E50000980400000056303030313233040000005630303403040440C05DE1021500151615282C150A1510150615061C00000028B52FFD200B590000020000000A0103038846001504151215244C1502150012000028B52FFD20094900000500000076616C76651500151215242C150A1510150615061C00000028B52FFD2009490000020000000A01010A001504155015624C150A150012000028B52FFD20284101000000F1C4ED627F100000F4740AF5D1100000C52E0DED3E0F0000B0B0360E4911000067B8BFAA2A0F1500151615282C150A1510150615061C00000028B52FFD200B590000020000000A0103038846001504151015224C1502150012000028B52FFD200841000000001E9AB0C2E30E1500151215242C150A1510150615061C00000028B52FFD2009490000020000000A01010A001504152415364C1504150012000028B52FFD2012910000050000006E6F72746805000000736F7574681500151215242C150A1510150615061C00000028B52FFD2009490000020000000A0101030A1504150015124C1500150012000028B52FFD20000100001500150E15202C150A1510150615061C00000028B52FFD2007390000020000000A00001504150E15204C1502150012000028B52FFD200739000003000000616C6C1500151215242C150A1510150615061C00000028B52FFD2009490000020000000A01010A001504198C35001806736368656D61150E00150C2502180861737365745F696425004C1C000000150C2502180B61737365745F636C61737325004C1C00000015042502180C696E7374616C6C65645F6F6E6C8C121C3C000000000015042502180D6F627365727665645F66726F6D6C8C121C3C0000000000150C250218046261736525004C1C000000150A250218086D6174657269616C00150C2502180567726F757025004C1C000000160A191C197C26001C150C193500061019180861737365745F6964150C160A16A80116B401266E2608292C15041500150200150015101502003C162819061926000A00000026001C150C193500061019180B61737365745F636C617373150C160A1666168A0126FC0126BC01292C15041500150200150015101502003C163219061926000A00000026001C1504193500061019180C696E7374616C6C65645F6F6E150C160A16A80116CC0126C40326C602292C15041500150200150015101502003C29061926000A00000026001C1504193500061019180D6F627365727665645F66726F6D150C160A166416880126D004269204292C15041500150200150015101502003C29061926000A00000026001C150C193500061019180462617365150C160A1678169C0126EC05269A05292C15041500150200150015101502003C163219061926000A00000026001C150A19350006101918086D6174657269616C150C160A1650167426E40626B606292C15041500150200150015101502003C290619260A0000000026001C150C193500061019180567726F7570150C160A166216860126E60726AA07292C15041500150200150015101502003C161E19061926000A00000016C406160A260816A80800191C180C4152524F573A736368656D6118C0042F2F2F2F2F36674241414151414141414141414B41417741426741464141674143674141414141424241414D41414141434141494141414142414149414141414241414141416341414142454151414142414541414D674141414351414141415A4141414144414141414145414141413650372F2F774141415251514141414147414141414151414141414141414141425141414147647962335677414141413150372F2F78442F2F2F384141414544454141414142774141414145414141414141414141416741414142745958526C636D6C6862414141414142792F2F2F2F414141434145442F2F2F3841414145554541414141426741414141454141414141414141414151414141426959584E6C4141414141437A2F2F2F396F2F2F2F2F4141414243684141414141674141414142414141414141414141414E4141414162324A7A5A584A325A5752665A6E4A7662514141414D372F2F2F384141414D416E502F2F2F77414141516F51414141414A4141414141514141414141414141414441414141476C75633352686247786C5A4639766267414142674149414159414267414141414141417744552F2F2F2F4141414246424141414141634141414142414141414141414141414C4141414159584E7A5A5852665932786863334D4178502F2F2F78414146414149414159414277414D414141414541415141414141414141424642414141414167414141414241414141414141414141494141414159584E7A5A585266615751414141414142414145414151414141414141414141001820706172717565742D6370702D6172726F772076657273696F6E2032362E302E31197C1C00001C00001C00001C00001C00001C00001C0000000605000050415231');
INSERT INTO "input_snapshots" VALUES('2610f58e46fd3a692853488816433a7f','assets','',5,X'5041523115041550154A4C150A150012000028B52FFD2028E50000980400000056303030313233040000005630303403040440C05DE1021500151615282C150A1510150615061C00000028B52FFD200B590000020000000A0103038846001504151215244C1502150012000028B52FFD20094900000500000076616C76651500151215242C150A1510150615061C00000028B52FFD2009490000020000000A01010A001504155015624C150A150012000028B52FFD20284101000000F1C4ED627F100000F4740AF5D1100000C52E0DED3E0F0000B0B0360E4911000067B8BFAA2A0F1500151615282C150A1510150615061C00000028B52FFD200B590000020000000A0103038846001504151015224C1502150012000028B52FFD20084100000000E90FE97AB8171500151215242C150A1510150615061C00000028B52FFD20094900000200000003040102001504151015224C1502150012000028B52FFD200841000000001E9AB0C2E30E1500151215242C150A1510150615061C00000028B52FFD2009490000020000000A01010A001504152415364C1504150012000028B52FFD2012910000050000006E6F72746805000000736F7574681500151215242C150A1510150615061C00000028B52FFD2009490000020000000A0101030A1504150015124C1500150012000028B52FFD20000100001500150E15202C150A1510150615061C00000028B52FFD2007390000020000000A00001504150E15204C1502150012000028B52FFD200739000003000000616C6C1500151215242C150A1510150615061C00000028B52FFD2009490000020000000A01010A001504199C35001806736368656D61151000150C2502180861737365745F696425004C1C000000150C2502180B61737365745F636C61737325004C1C00000015042502180C696E7374616C6C65645F6F6E6C8C121C3C000000000015042502180A726574697265645F6F6E6C8C121C3C000000000015042502180D6F627365727665645F66726F6D6C8C121C3C0000000000150C250218046261736525004C1C000000150A250218086D6174657269616C00150C2502180567726F757025004C1C000000160A191C198C26001C150C193500061019180861737365745F6964150C160A16A80116B401266E2608292C15041500150200150015101502003C162819061926000A00000026001C150C193500061019180B61737365745F636C617373150C160A1666168A0126FC0126BC01292C15041500150200150015101502003C163219061926000A00000026001C1504193500061019180C696E7374616C6C65645F6F6E150C160A16A80116CC0126C40326C602292C15041500150200150015101502003C29061926000A00000026001C1504193500061019180A726574697265645F6F6E150C160A166416880126D004269204292C15041500150200150015101502003C29061926080200000026001C1504193500061019180D6F627365727665645F66726F6D150C160A166416880126D805269A05292C15041500150200150015101502003C29061926000A00000026001C150C193500061019180462617365150C160A1678169C0126F40626A206292C15041500150200150015101502003C163219061926000A00000026001C150A19350006101918086D6174657269616C150C160A1650167426EC0726BE07292C15041500150200150015101502003C290619260A0000000026001C150C193500061019180567726F7570150C160A166216860126EE0826B208292C15041500150200150015101502003C161E19061926000A00000016A807160A260816B00900191C180C4152524F573A736368656D611880052F2F2F2F2F39674241414151414141414141414B41417741426741464141674143674141414141424241414D4141414143414149414141414241414941414141424141414141674141414234415141414F4145414150774141414449414141416B41414141475141414141774141414142414141414C6A2B2F2F3841414145554541414141426741414141454141414141414141414155414141426E636D393163414141414B542B2F2F2F672F762F2F4141414241784141414141634141414142414141414141414141414941414141625746305A584A70595777414141414151762F2F2F774141416741512F2F2F2F4141414246424141414141594141414142414141414141414141414541414141596D467A5A514141414144382F762F2F4F502F2F2F77414141516F514141414149414141414151414141414141414141445141414147396963325679646D566B58325A7962323041414143652F2F2F2F4141414441477A2F2F2F38414141454B454141414142774141414145414141414141414141416F41414142795A585270636D566B583239754141444F2F2F2F2F41414144414A7A2F2F2F38414141454B45414141414351414141414541414141414141414141774141414270626E4E30595778735A575266623234414141594143414147414159414141414141414D4131502F2F2F774141415251514141414148414141414151414141414141414141437741414147467A6332563058324E7359584E7A414D542F2F2F385141425141434141474141634144414141414241414541414141414141415251514141414149414141414151414141414141414141434141414147467A6332563058326C6B41414141414151414241414541414141001820706172717565742D6370702D6172726F772076657273696F6E2032362E302E31198C1C00001C00001C00001C00001C00001C00001C00001C000000A305000050415231');
INSERT INTO "input_snapshots" VALUES('4b4d391315360d91e088834b7c2a74cd','maintenance','',1,X'504152311504151015224C1502150012000028B52FFD200841000004000000563030311500151215242C15021510150615061C00000028B52FFD20094900000200000002010102001504151015224C1502150012000028B52FFD20084100000000E90FE97AB8171500151215242C15021510150615061C00000028B52FFD20094900000200000002010102001504151E15304C1502150012000028B52FFD200F7900000B0000007265706C6163656D656E741500151215242C15021510150615061C00000028B52FFD20094900000200000002010102001504194C35001806736368656D61150600150C2502180861737365745F696425004C1C000000150425021807646F6E655F6F6E6C8C121C3C0000000000150C25021806616374696F6E25004C1C0000001602191C193C26001C150C193500061019180861737365745F6964150C1602166416880126462608292C15041500150200150015101502003C160819061926000200000026001C15041935000610191807646F6E655F6F6E150C1602166416880126CE01269001292C15041500150200150015101502003C29061926000200000026001C150C1935000610191806616374696F6E150C1602167216960126E402269802292C15041500150200150015101502003C161619061926000200000016BA021602260816A60300191C180C4152524F573A736368656D6118AC022F2F2F2F2F39674141414151414141414141414B41417741426741464141674143674141414141424241414D41414141434141494141414142414149414141414241414141414D4141414234414141414D414141414151414141436B2F2F2F2F414141424642414141414159414141414241414141414141414141474141414159574E3061573975414143512F2F2F2F7A502F2F2F77414141516F5141414141494141414141514141414141414141414277414141475276626D56666232344141414147414167414267414741414141414141444142414146414149414159414277414D414141414541415141414141414141424642414141414167414141414241414141414141414141494141414159584E7A5A585266615751414141414142414145414151414141413D001820706172717565742D6370702D6172726F772076657273696F6E2032362E302E31193C1C00001C00001C0000008802000050415231');
CREATE TABLE maintenance (
	asset_id TEXT,
	done_on DATE,
	action TEXT,
	work_hours DOUBLE,
	cost DOUBLE,
	mirror_key BIGINT
);
INSERT INTO "maintenance" VALUES('V001','2024-03-01','replacement',NULL,NULL,-6614624841314982873);
CREATE TABLE pins (
	asset_id TEXT,
	scheduled_on DATE,
	action TEXT,
	reason TEXT,
	mirror_key BIGINT
);
CREATE TABLE pipeplan_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT pipeplan_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "pipeplan_version" VALUES('0001');
CREATE TABLE plan_rows (
	asset_id TEXT NOT NULL,
	action TEXT NOT NULL,
	asset_class TEXT,
	group_name TEXT,
	base TEXT,
	route TEXT,
	policy TEXT,
	due_on DATE,
	earliest_on DATE,
	latest_on DATE,
	interval_days DOUBLE,
	cost_per_year DOUBLE,
	reason TEXT,
	flags TEXT,
	optimal_on DATE,
	optimal_low_on DATE,
	optimal_high_on DATE,
	pays_probability DOUBLE,
	anchored_on DATE,
	first_planned_on DATE,
	deadline_on DATE,
	patrols_from DATE,
	patrol_days DOUBLE,
	held_until DATE,
	hold_cost DOUBLE,
	hold_risk DOUBLE,
	job_cost DOUBLE,
	job_hours DOUBLE,
	early_cost DOUBLE,
	late_cost DOUBLE,
	far_late_cost DOUBLE,
	tolerance_days DOUBLE,
	failures_per_year DOUBLE,
	fit_id TEXT,
	records_digest BIGINT,
	config_digest BIGINT,
	wording_digest BIGINT,
	change TEXT,
	change_reason TEXT,
	previous_due_on DATE,
	from_run_id INTEGER NOT NULL,
	until_run_id INTEGER,
	end_reason TEXT,
	scheduled_on DATE,
	PRIMARY KEY (asset_id, action, from_run_id)
);
INSERT INTO "plan_rows" VALUES('V000','replacement','valve','all','north',NULL,'age_replacement','2022-04-11','2022-01-08','2022-07-13',9.32280408635664457547e+02,5.47768653976241807861e+02,'Renewing it at an age of 2.6 years costs least, 67% less than running to failure; it was last as new on 2019-09-22, and 4.8% of such assets fail sooner. Planned work costs 1,000 (from the config) and a failure 9,000 (from the config). The fit rests on 13 recorded failures.','','2022-04-11','2021-05-26','2022-11-05',1.0,'2019-09-22','2024-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1000.0,NULL,1.64536549153603637307e+01,1.79696778710861977397e+01,3.21065626565560933167e+02,9.3228040863566448591e+01,3.11969514689246329997e-01,'f9b077a30c0f1484',1608476924224667650,4945950624390767005,0,'new','It is new in the plan.',NULL,1,NULL,NULL,NULL);
INSERT INTO "plan_rows" VALUES('V001','replacement','valve','all','south',NULL,'age_replacement','2025-07-12','2025-04-10','2025-10-13',9.32280408635664457547e+02,5.47768653976241807861e+02,'Renewing it at an age of 2.6 years costs least, 67% less than running to failure; it was last as new on 2022-12-23, and 4.8% of such assets fail sooner. Planned work costs 1,000 (from the config) and a failure 9,000 (from the config). The fit rests on 13 recorded failures.','','2025-07-12','2024-08-26','2026-02-05',1.0,'2022-12-23','2024-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1000.0,NULL,1.64536549153603637307e+01,1.79696778710861977397e+01,3.21065626565560933167e+02,9.3228040863566448591e+01,6.8418384611490135061e-02,'f9b077a30c0f1484',8016345695313592324,4945950624390767005,0,'new','It is new in the plan.',NULL,1,2,NULL,'2025-07-12');
INSERT INTO "plan_rows" VALUES('V002','replacement','valve','all','north',NULL,'age_replacement','2020-11-10','2020-08-09','2021-02-11',9.32280408635664457547e+02,5.47768653976241807861e+02,'Renewing it at an age of 2.6 years costs least, 67% less than running to failure; it was last as new on 2018-04-23, and 4.8% of such assets fail sooner. Planned work costs 1,000 (from the config) and a failure 9,000 (from the config). The fit rests on 13 recorded failures.','','2020-11-10','2019-12-26','2021-06-06',1.0,'2018-04-23','2024-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1000.0,NULL,1.64536549153603637307e+01,1.79696778710861977397e+01,3.21065626565560933167e+02,9.3228040863566448591e+01,5.08711768348764081792e-01,'f9b077a30c0f1484',7612180551577763842,4945950624390767005,0,'new','It is new in the plan.',NULL,1,2,'It was retired.','2024-03-01');
INSERT INTO "plan_rows" VALUES('V003','replacement','valve','all','south',NULL,'age_replacement','2022-01-16','2021-10-15','2022-04-19',9.32280408635664457547e+02,5.47768653976241807861e+02,'Renewing it at an age of 2.6 years costs least, 67% less than running to failure; it was last as new on 2019-06-29, and 4.8% of such assets fail sooner. Planned work costs 1,000 (from the config) and a failure 9,000 (from the config). The fit rests on 13 recorded failures.','','2022-01-16','2021-03-02','2022-08-12',1.0,'2019-06-29','2024-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1000.0,NULL,1.64536549153603637307e+01,1.79696778710861977397e+01,3.21065626565560933167e+02,9.3228040863566448591e+01,3.43233900288333781958e-01,'f9b077a30c0f1484',2233309955632660482,4945950624390767005,0,'new','It is new in the plan.',NULL,1,NULL,NULL,'2025-01-01');
INSERT INTO "plan_rows" VALUES('V004','replacement','valve','all','north',NULL,'age_replacement','2022-04-06','2022-01-03','2022-07-08',9.32280408635664457547e+02,5.47768653976241807861e+02,'Renewing it at an age of 2.6 years costs least, 67% less than running to failure; it was last as new on 2019-09-17, and 4.8% of such assets fail sooner. Planned work costs 1,000 (from the config) and a failure 9,000 (from the config). The fit rests on 13 recorded failures.','','2022-04-06','2021-05-21','2022-10-31',1.0,'2019-09-17','2024-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1000.0,NULL,1.64536549153603637307e+01,1.79696778710861977397e+01,3.21065626565560933167e+02,9.3228040863566448591e+01,3.13786052550076577372e-01,'f9b077a30c0f1484',3191960335104802819,4945950624390767005,0,'new','It is new in the plan.',NULL,1,NULL,NULL,NULL);
INSERT INTO "plan_rows" VALUES('V001','replacement','valve','all','south',NULL,'age_replacement','2026-09-19','2026-06-18','2026-12-21',9.32334702854939109759e+02,5.47734228418821771826e+02,'Renewing it at an age of 2.6 years costs least, 67% less than running to failure; it was last as new on 2024-03-01, and 4.8% of such assets fail sooner. Planned work costs 1,000 (from the config) and a failure 9,000 (from the config). The fit rests on 13 recorded failures.','','2026-09-19','2025-11-03','2027-04-15',1.0,'2024-03-01','2024-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1000.0,NULL,1.6453827366747638905e+01,1.79699151267233752098e+01,3.21071072267584725059e+02,9.3233470285493922347e+01,6.84038873844964312453e-02,'5ef26c7e97ee5a7b',9200890606634729477,4945950624390767005,0,'work','Recorded work, or a failure that renewed it, restarted its clock.','2025-07-12',2,NULL,NULL,'2026-09-19');
CREATE TABLE readings (
	asset_id TEXT,
	measured_at DATETIME,
	running_hours DOUBLE,
	power DOUBLE,
	fuel DOUBLE,
	load DOUBLE,
	gas_density DOUBLE,
	temperature_c DOUBLE,
	pressure_kpa DOUBLE,
	humidity_pct DOUBLE,
	mirror_key BIGINT
);
CREATE TABLE rejected_rows (
	run_id INTEGER NOT NULL,
	source TEXT NOT NULL,
	origin TEXT,
	row_number BIGINT,
	reason TEXT NOT NULL,
	row_values TEXT
);
INSERT INTO "rejected_rows" VALUES(2,'failures','failures.csv',15,'unknown asset: its asset_id is not among the loaded assets','{"asset_id":"nobody","failed_on":"2020-01-01"}');
CREATE TABLE risk_rows (
	asset_id TEXT NOT NULL,
	asset_class TEXT NOT NULL,
	group_name TEXT NOT NULL,
	expected_failures_12m DOUBLE,
	failure_probability_12m DOUBLE,
	from_run_id INTEGER NOT NULL,
	PRIMARY KEY (asset_id)
);
INSERT INTO "risk_rows" VALUES('V000','valve','all',3.11969514689246329997e-01,3.11856278433664813043e-01,1);
INSERT INTO "risk_rows" VALUES('V003','valve','all',3.43233900288333781958e-01,3.43106466765208562019e-01,1);
INSERT INTO "risk_rows" VALUES('V004','valve','all',3.13786052550076577372e-01,3.13672005452177882212e-01,1);
INSERT INTO "risk_rows" VALUES('V001','valve','all',1.76321728456839453905e-03,1.76310216604547284266e-03,2);
CREATE TABLE run_fits (
	run_id INTEGER NOT NULL,
	asset_class TEXT NOT NULL,
	scope TEXT NOT NULL,
	group_name TEXT NOT NULL,
	kind TEXT NOT NULL,
	fit_id TEXT NOT NULL,
	outcome TEXT NOT NULL,
	problem TEXT,
	PRIMARY KEY (run_id, asset_class, scope, group_name, kind)
);
INSERT INTO "run_fits" VALUES(1,'valve','group','all','failures','f9b077a30c0f1484','made',NULL);
INSERT INTO "run_fits" VALUES(1,'valve','group','all','costs','761f51323c93ed49','made',NULL);
INSERT INTO "run_fits" VALUES(2,'valve','group','all','failures','5ef26c7e97ee5a7b','made',NULL);
INSERT INTO "run_fits" VALUES(2,'valve','group','all','costs','960d3ff416a41b5b','made',NULL);
CREATE TABLE run_groups (
	run_id INTEGER NOT NULL,
	asset_class TEXT NOT NULL,
	group_name TEXT NOT NULL,
	assets BIGINT NOT NULL,
	records TEXT NOT NULL,
	plan_digest TEXT NOT NULL,
	assessed_on DATE NOT NULL,
	risk_fit_id TEXT NOT NULL,
	warnings TEXT NOT NULL,
	PRIMARY KEY (run_id, asset_class, group_name)
);
INSERT INTO "run_groups" VALUES(1,'valve','all',5,'{"asset_class":"valve","group":"all","assets":5,"as_of":"2024-03-01","observed_until":"2024-03-01","digests":{"assets":"f382122a98b9401bafb2b9f09ea9c340","failures":"9e535c5ad1a33f44c7dedc5c47edc8e3","maintenance":"cf1cbb66a638b4860a516671fb74850e","flows":"cf1cbb66a638b4860a516671fb74850e","readings":"cf1cbb66a638b4860a516671fb74850e","holds":"cf1cbb66a638b4860a516671fb74850e","pins":"cf1cbb66a638b4860a516671fb74850e","weather":"cf1cbb66a638b4860a516671fb74850e","climate":"cf1cbb66a638b4860a516671fb74850e"},"snapshots":{"failures":["3ec4f5268a920c0088668b420372da5a"],"assets":["c0b37aaf9feb4ee4bfdb4d1df4179c9f"],"weather":[]}}','fecac78754b51e56','2024-03-01','f9b077a30c0f1484','');
INSERT INTO "run_groups" VALUES(2,'valve','all',5,'{"asset_class":"valve","group":"all","assets":5,"as_of":"2024-03-02","observed_until":"2024-03-02","digests":{"assets":"7463b5f67bc8bd3f6f2a8514877371e4","failures":"9e535c5ad1a33f44c7dedc5c47edc8e3","maintenance":"e950ca5e9435cab7fe0b792a7942a7a8","flows":"cf1cbb66a638b4860a516671fb74850e","readings":"cf1cbb66a638b4860a516671fb74850e","holds":"cf1cbb66a638b4860a516671fb74850e","pins":"cf1cbb66a638b4860a516671fb74850e","weather":"cf1cbb66a638b4860a516671fb74850e","climate":"cf1cbb66a638b4860a516671fb74850e"},"snapshots":{"failures":["3ec4f5268a920c0088668b420372da5a"],"assets":["2610f58e46fd3a692853488816433a7f"],"maintenance":["4b4d391315360d91e088834b7c2a74cd"],"weather":[]}}','1c94652bcb80335d','2024-03-02','5ef26c7e97ee5a7b','');
CREATE TABLE run_sources (
	run_id INTEGER NOT NULL,
	source TEXT NOT NULL,
	rows_read BIGINT NOT NULL,
	rows_loaded BIGINT NOT NULL,
	rows_filtered BIGINT NOT NULL,
	rows_rejected BIGINT NOT NULL,
	PRIMARY KEY (run_id, source)
);
INSERT INTO "run_sources" VALUES(1,'assets',5,5,0,0);
INSERT INTO "run_sources" VALUES(1,'failures',13,13,0,0);
INSERT INTO "run_sources" VALUES(1,'maintenance',0,0,0,0);
INSERT INTO "run_sources" VALUES(1,'weather',0,0,0,0);
INSERT INTO "run_sources" VALUES(1,'flows',0,0,0,0);
INSERT INTO "run_sources" VALUES(1,'readings',0,0,0,0);
INSERT INTO "run_sources" VALUES(1,'holds',0,0,0,0);
INSERT INTO "run_sources" VALUES(1,'pins',0,0,0,0);
INSERT INTO "run_sources" VALUES(2,'assets',5,5,0,0);
INSERT INTO "run_sources" VALUES(2,'failures',14,13,0,1);
INSERT INTO "run_sources" VALUES(2,'maintenance',1,1,0,0);
INSERT INTO "run_sources" VALUES(2,'weather',0,0,0,0);
INSERT INTO "run_sources" VALUES(2,'flows',0,0,0,0);
INSERT INTO "run_sources" VALUES(2,'readings',0,0,0,0);
INSERT INTO "run_sources" VALUES(2,'holds',0,0,0,0);
INSERT INTO "run_sources" VALUES(2,'pins',0,0,0,0);
CREATE TABLE runs (
	run_id INTEGER NOT NULL,
	as_of DATE NOT NULL,
	status TEXT NOT NULL,
	triggered_by TEXT NOT NULL,
	started_at DATETIME NOT NULL,
	finished_at DATETIME,
	observed_until DATE,
	rows_read BIGINT,
	rows_loaded BIGINT,
	rows_filtered BIGINT,
	rows_rejected BIGINT,
	fits_made BIGINT,
	fits_reused BIGINT,
	fits_failed BIGINT,
	plan_rows BIGINT,
	dates_moved BIGINT,
	overdue BIGINT,
	due_soon BIGINT,
	schedule_cost DOUBLE,
	schedule_bound DOUBLE,
	schedule_gap DOUBLE,
	schedule_status TEXT,
	warnings TEXT,
	error TEXT,
	version TEXT NOT NULL,
	config TEXT NOT NULL,
	pruned BOOLEAN NOT NULL,
	PRIMARY KEY (run_id)
);
INSERT INTO "runs" VALUES(1,'2024-03-01','succeeded','manual','2026-12-21 03:08:09.362354','2026-12-21 03:08:10.753530','2024-02-29',18,18,0,0,2,0,0,5,0,4,0,5.17703860321427146136e+03,5.17703860247431293809e+03,1.42930849007021790828e-10,'optimal','Class main is in the config, but no asset has it; the assets have valve.
Deferred (budget): V000 replacement, V004 replacement.',NULL,'0.1.0','{"database": "**********", "currency": "", "observed_from": "2004-01-01", "sources": {"assets": {"columns": {"material": "material"}, "constants": {}, "keep": {}, "drop": {}, "codes": {}, "units": {}, "types": {}, "missing": [], "file": "assets.csv"}, "failures": {"columns": {}, "constants": {}, "keep": {}, "drop": {}, "codes": {}, "units": {}, "types": {}, "missing": [], "file": "failures.csv"}}, "classes": {"main": {"repair": "minimal", "group_by": ["material"], "covariates": [], "climate": [], "family": "auto", "engine": "newton", "refinements": ["length", "vintage", "drift", "frost", "season", "zone"], "clock": "calendar", "costs_from_history": true, "policies": {"reliability_target": {"action": "inspection", "window": 0.1, "max_interval_days": 7300.0, "restarted_by": [], "target": 0.9, "renews": false, "control_rate_per_year": 0.0, "min_interval_days": 30.0, "instrument_action": "service"}}}, "valve": {"repair": "renewal", "group_by": [], "covariates": [], "climate": [], "family": "weibull", "engine": "newton", "refinements": ["length", "vintage", "drift", "frost", "season", "zone"], "clock": "calendar", "costs_from_history": true, "policies": {"age_replacement": {"action": "replacement", "window": 0.1, "restarted_by": [], "objective": "cost", "planned_cost": 1000.0, "failure_cost": 9000.0, "discount_rate": 0.0}}}}, "calendar": {"horizon_months": 12, "crews": {"north": 1, "south": 1}, "hours_per_day": 8.0, "job_hours": {}, "working_days": ["mon", "tue", "wed", "thu", "fri"], "holidays": [], "blackouts": [], "never_together": [], "budget": 1000.0, "budget_by_year": {}, "trip_cost": 0.0, "trip_hours": 0.0, "frozen_days": 14, "time_limit_seconds": 5.0, "failure_value": 10000.0}, "guards": {"max_shrink_share": 0.2, "max_rejected_share": 0.5, "max_rejected_rise": 0.1, "max_moved_share": 0.3, "connection_retries": 4}, "retraining": {"max_fit_age_days": 30}, "schedule": {"cron": "0 2 * * *", "poll_seconds": 30.0, "quiet_seconds": 60.0, "max_wait_seconds": 1800.0}}',0);
INSERT INTO "runs" VALUES(2,'2024-03-02','succeeded','manual','2026-12-21 03:08:10.770323','2026-12-21 03:08:11.506792','2024-03-01',20,19,0,1,2,0,0,4,1,3,0,5.1776596624062312911e+03,5177.65966166096,1.43939719882292421087e-10,'optimal','Class main is in the config, but no asset has it; the assets have valve.
Deferred (budget): V000 replacement, V004 replacement.',NULL,'0.1.0','{"database": "**********", "currency": "", "observed_from": "2004-01-01", "sources": {"assets": {"columns": {"material": "material"}, "constants": {}, "keep": {}, "drop": {}, "codes": {}, "units": {}, "types": {}, "missing": [], "file": "assets.csv"}, "failures": {"columns": {}, "constants": {}, "keep": {}, "drop": {}, "codes": {}, "units": {}, "types": {}, "missing": [], "file": "failures.csv"}, "maintenance": {"columns": {}, "constants": {}, "keep": {}, "drop": {}, "codes": {}, "units": {}, "types": {}, "missing": [], "file": "maintenance.csv"}}, "classes": {"main": {"repair": "minimal", "group_by": ["material"], "covariates": [], "climate": [], "family": "auto", "engine": "newton", "refinements": ["length", "vintage", "drift", "frost", "season", "zone"], "clock": "calendar", "costs_from_history": true, "policies": {"reliability_target": {"action": "inspection", "window": 0.1, "max_interval_days": 7300.0, "restarted_by": [], "target": 0.9, "renews": false, "control_rate_per_year": 0.0, "min_interval_days": 30.0, "instrument_action": "service"}}}, "valve": {"repair": "renewal", "group_by": [], "covariates": [], "climate": [], "family": "weibull", "engine": "newton", "refinements": ["length", "vintage", "drift", "frost", "season", "zone"], "clock": "calendar", "costs_from_history": true, "policies": {"age_replacement": {"action": "replacement", "window": 0.1, "restarted_by": [], "objective": "cost", "planned_cost": 1000.0, "failure_cost": 9000.0, "discount_rate": 0.0}}}}, "calendar": {"horizon_months": 12, "crews": {"north": 1, "south": 1}, "hours_per_day": 8.0, "job_hours": {}, "working_days": ["mon", "tue", "wed", "thu", "fri"], "holidays": [], "blackouts": [], "never_together": [], "budget": 1000.0, "budget_by_year": {}, "trip_cost": 0.0, "trip_hours": 0.0, "frozen_days": 14, "time_limit_seconds": 5.0, "failure_value": 10000.0}, "guards": {"max_shrink_share": 0.2, "max_rejected_share": 0.5, "max_rejected_rise": 0.1, "max_moved_share": 0.3, "connection_retries": 4}, "retraining": {"max_fit_age_days": 30}, "schedule": {"cron": "0 2 * * *", "poll_seconds": 30.0, "quiet_seconds": 60.0, "max_wait_seconds": 1800.0}}',0);
CREATE TABLE schedule_rows (
	asset_id TEXT NOT NULL,
	action TEXT NOT NULL,
	scheduled_on DATE,
	finishes_on DATE,
	base TEXT,
	crew BIGINT,
	status TEXT,
	constraint_name TEXT,
	note TEXT,
	moving_cost DOUBLE,
	added_risk DOUBLE,
	previous_scheduled_on DATE,
	move_reason TEXT,
	from_run_id INTEGER NOT NULL,
	until_run_id INTEGER,
	PRIMARY KEY (asset_id, action, from_run_id)
);
INSERT INTO "schedule_rows" VALUES('V000','replacement',NULL,NULL,'north',NULL,'deferred','budget','Deferred: the year''s budget is spent.',1.92764998456461285059e+03,3.88635301706693692125e-01,NULL,NULL,1,2);
INSERT INTO "schedule_rows" VALUES('V002','replacement','2024-03-01','2024-03-04','north',1,'scheduled',NULL,'After its window: it is overdue.',0.0,0.0,NULL,NULL,1,2);
INSERT INTO "schedule_rows" VALUES('V003','replacement','2025-01-01','2025-01-02','south',1,'scheduled','budget','After its window: the year''s budget is spent.',1.31123372953700982179e+03,2.87561205194439672983e-01,NULL,NULL,1,2);
INSERT INTO "schedule_rows" VALUES('V004','replacement',NULL,NULL,'north',NULL,'deferred','budget','Deferred: the year''s budget is spent.',1.93815488911264833405e+03,0.390898249547314,NULL,NULL,1,2);
INSERT INTO "schedule_rows" VALUES('V000','replacement',NULL,NULL,'north',NULL,'deferred','budget','Deferred: the year''s budget is spent.',1.92975096547421912877e+03,3.88635301706693692125e-01,NULL,NULL,2,NULL);
INSERT INTO "schedule_rows" VALUES('V003','replacement','2025-01-01','2025-01-02','south',1,'scheduled','budget','After its window: the year''s budget is spent.',1.30765282690975641344e+03,2.86621462693804229804e-01,NULL,NULL,2,NULL);
INSERT INTO "schedule_rows" VALUES('V004','replacement',NULL,NULL,'north',NULL,'deferred','budget','Deferred: the year''s budget is spent.',1.94025587002225574908e+03,0.390898249547314,NULL,NULL,2,NULL);
CREATE TABLE weather (
	zone TEXT,
	date DATE,
	temperature_c DOUBLE,
	pressure_kpa DOUBLE,
	humidity_pct DOUBLE,
	precipitation_mm DOUBLE,
	mirror_key BIGINT
);
CREATE INDEX assets_own_rows ON assets (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX failures_own_rows ON failures (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX maintenance_own_rows ON maintenance (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX weather_own_rows ON weather (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX flows_own_rows ON flows (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX readings_own_rows ON readings (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX holds_own_rows ON holds (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX pins_own_rows ON pins (mirror_key) WHERE mirror_key IS NULL;
CREATE INDEX assets_by_asset ON assets (asset_id);
CREATE INDEX failures_by_asset ON failures (asset_id);
CREATE INDEX maintenance_by_asset ON maintenance (asset_id);
CREATE INDEX plan_rows_by_due_on ON plan_rows (base, due_on) WHERE until_run_id IS NULL;
CREATE INDEX plan_rows_by_end ON plan_rows (until_run_id) WHERE until_run_id IS NOT NULL;
CREATE INDEX plan_rows_by_group ON plan_rows (asset_class, group_name) WHERE until_run_id IS NULL;
CREATE INDEX plan_rows_by_scheduled_on ON plan_rows (base, scheduled_on) WHERE until_run_id IS NULL;
CREATE INDEX plan_rows_by_start ON plan_rows (from_run_id);
CREATE INDEX risk_rows_by_group ON risk_rows (asset_class, group_name);
CREATE VIEW current_run AS SELECT * FROM runs WHERE run_id = (SELECT max(run_id) FROM runs WHERE status = 'succeeded');
CREATE VIEW current_plan AS SELECT
    p.asset_id, p.asset_class, p.group_name, p.base, p.route, p.policy, p.action,
    p.due_on, p.earliest_on, p.latest_on, p.scheduled_on AS scheduled_on,
    coalesce(p.due_on < r.as_of, FALSE) AS overdue,
    p.interval_days, p.cost_per_year, p.reason, p.flags,
    p.optimal_on, p.optimal_low_on, p.optimal_high_on, p.pays_probability,
    p.anchored_on, p.first_planned_on, p.deadline_on, p.held_until, p.hold_cost, p.hold_risk,
    p.job_cost, p.job_hours, p.early_cost, p.late_cost, p.failures_per_year,
    s.status AS schedule_status, s.crew, s.note AS schedule_note,
    p.fit_id, p.from_run_id AS set_by_run_id, r.run_id, r.as_of

        FROM plan_rows p
        JOIN runs r ON r.run_id = (SELECT max(run_id) FROM runs WHERE status = 'succeeded')
        LEFT JOIN schedule_rows s ON s.asset_id = p.asset_id AND s.action = p.action AND s.until_run_id IS NULL
        WHERE p.until_run_id IS NULL;
CREATE VIEW plan_history AS SELECT
    p.asset_id, p.asset_class, p.group_name, p.base, p.route, p.policy, p.action,
    p.due_on, p.earliest_on, p.latest_on, CASE WHEN s.asset_id IS NULL THEN p.due_on ELSE s.scheduled_on END AS scheduled_on,
    coalesce(p.due_on < r.as_of, FALSE) AS overdue,
    p.interval_days, p.cost_per_year, p.reason, p.flags,
    p.optimal_on, p.optimal_low_on, p.optimal_high_on, p.pays_probability,
    p.anchored_on, p.first_planned_on, p.deadline_on, p.held_until, p.hold_cost, p.hold_risk,
    p.job_cost, p.job_hours, p.early_cost, p.late_cost, p.failures_per_year,
    s.status AS schedule_status, s.crew, s.note AS schedule_note,
    p.fit_id, p.from_run_id AS set_by_run_id, r.run_id, r.as_of

        FROM runs r
        JOIN plan_rows p ON p.from_run_id <= r.run_id AND (p.until_run_id IS NULL OR p.until_run_id > r.run_id)
        LEFT JOIN schedule_rows s ON s.asset_id = p.asset_id AND s.action = p.action AND s.from_run_id <= r.run_id AND (s.until_run_id IS NULL OR s.until_run_id > r.run_id)
        WHERE r.status = 'succeeded' AND NOT r.pruned;
CREATE VIEW plan_changes AS SELECT p.from_run_id AS run_id, r.as_of, p.asset_id, p.asset_class, p.group_name, p.base, p.policy,
            p.action, p.previous_due_on, p.due_on, p.change, p.change_reason AS reason
        FROM plan_rows p JOIN runs r ON r.run_id = p.from_run_id
        WHERE p.change <> 'refreshed' AND NOT r.pruned
        UNION ALL
        SELECT p.until_run_id, r.as_of, p.asset_id, p.asset_class, p.group_name, p.base, p.policy,
            p.action, p.due_on, NULL, 'ended', p.end_reason
        FROM plan_rows p JOIN runs r ON r.run_id = p.until_run_id
        WHERE p.end_reason IS NOT NULL AND p.until_run_id IS NOT NULL AND NOT r.pruned;
CREATE VIEW schedule_changes AS SELECT s.from_run_id AS run_id, r.as_of, s.asset_id, s.action, s.base,
            s.previous_scheduled_on, s.scheduled_on, s.move_reason AS reason
        FROM schedule_rows s JOIN runs r ON r.run_id = s.from_run_id
        WHERE s.move_reason IS NOT NULL AND NOT r.pruned;
CREATE VIEW current_risk AS SELECT k.asset_id, k.asset_class, k.group_name, k.expected_failures_12m, k.failure_probability_12m,
            g.assessed_on, g.risk_fit_id AS fit_id, g.run_id
        FROM risk_rows k
        JOIN run_groups g
            ON g.run_id = (SELECT max(run_id) FROM runs WHERE status = 'succeeded') AND g.asset_class = k.asset_class AND g.group_name = k.group_name;
CREATE VIEW current_fits AS SELECT u.asset_class, u.group_name, u.scope, u.kind, f.family, f.engine, f.basis, f.failures, f.exposure, f.exposure_unit, f.notes,
            u.outcome, u.problem, f.as_of AS fitted_as_of, f.run_id AS fitted_by_run_id, f.fit_id, u.run_id
        FROM run_fits u JOIN fits f ON f.fit_id = u.fit_id AND u.run_id = (SELECT max(run_id) FROM runs WHERE status = 'succeeded');
CREATE VIEW current_parameters AS SELECT u.asset_class, u.group_name, u.scope, u.kind, f.family, e.parameter, e.estimate, e.lower_95, e.upper_95, e.unit,
            f.failures, f.exposure, f.exposure_unit, f.engine, f.basis, f.fit_id, u.run_id
        FROM run_fits u JOIN fits f ON f.fit_id = u.fit_id AND u.run_id = (SELECT max(run_id) FROM runs WHERE status = 'succeeded') JOIN fit_parameters e ON e.fit_id = f.fit_id;
CREATE VIEW current_diagnostics AS SELECT u.asset_class, u.group_name, u.scope, u.kind, d.check_name, d.x, d.observed, d.expected, d.lower_95, d.upper_95, d.note, d.ordinal,
            f.fit_id, u.run_id
        FROM run_fits u JOIN fits f ON f.fit_id = u.fit_id AND u.run_id = (SELECT max(run_id) FROM runs WHERE status = 'succeeded') JOIN fit_diagnostics d ON d.fit_id = f.fit_id;
CREATE VIEW current_schedule AS SELECT s.asset_id, p.asset_class, s.action, s.base, s.crew, s.status, s.scheduled_on, s.finishes_on,
            p.due_on, p.earliest_on, p.latest_on, p.deadline_on, p.job_cost, p.job_hours,
            s.constraint_name, s.note, s.moving_cost, s.added_risk, (SELECT max(run_id) FROM runs WHERE status = 'succeeded') AS run_id
        FROM schedule_rows s JOIN plan_rows p ON s.asset_id = p.asset_id AND s.action = p.action AND p.until_run_id IS NULL
        WHERE s.until_run_id IS NULL;
CREATE VIEW deferred_work AS SELECT asset_id, asset_class, action, base, due_on, latest_on, deadline_on, job_cost,
            constraint_name, note, moving_cost, added_risk, run_id
        FROM current_schedule WHERE status = 'deferred';
CREATE VIEW current_curves AS SELECT asset_class, group_name, policy, asset_id, title, series, x, y, x_label, y_label, ordinal,
            (SELECT max(run_id) FROM runs WHERE status = 'succeeded') AS run_id
        FROM curve_rows;
CREATE VIEW current_figures AS SELECT asset_class, group_name, policy, subject, figure, value, unit, ordinal, (SELECT max(run_id) FROM runs WHERE status = 'succeeded') AS run_id
        FROM figure_rows;
CREATE VIEW current_forecast AS SELECT asset_class, group_name, year, starts_on, expected_failures, jobs, work_cost, failure_cost,
            (SELECT max(run_id) FROM runs WHERE status = 'succeeded') AS run_id
        FROM forecast_rows;
CREATE VIEW current_comparison AS SELECT asset_class, group_name, policy, assets, plan_cost_per_year, run_to_failure_cost_per_year,
            fixed_interval_cost_per_year, (SELECT max(run_id) FROM runs WHERE status = 'succeeded') AS run_id
        FROM comparison_rows;
COMMIT;
