"""Who may use each route. A new route needs its name in one of these lists."""

MANAGERS = "manager"
STAFF = "manager technician"
OVERSEERS = "manager auditor"
PEOPLE = "manager technician auditor"
RECORDERS = "manager technician station"
EVERYONE = "manager technician auditor station"
ANYONE = f"{EVERYONE} anonymous"  # no login is needed
NONE = ""

PAGES = {
    ANYONE: """
        api-docs api-schema calendar-feed healthz login logout manifest unknown_route visits visits-session
        visits-worker work-health
    """,
    PEOPLE: """
        alert alerts analyser analyser-budget-state analyser-charts analyser-checks analyser-data
        analyser-data-plot analyser-flags analyser-installations analyser-limits analyser-log
        analyser-ratifications analyser-raw-readings analyser-reports analyser-suspect-periods
        analyser-uncertainty analyser-values analysers attachment audit-sites batch batch-file batches budget
        budget-what-if budgets calendar campaign campaigns check checks comparison comparison-evaluation
        comparison-results comparison-state comparisons dashboard due fault faults gas gas-certificate
        gas-certificate-file
        gas-uses gases log log-entry method methods model model-budget-state models monitor monitor-weeks
        monitors nonconformities nonconformity objectives own-method own-method-export own-method-version pack
        pack-add pack-zip password reminders report report-lookup report-pdf reports review review-state reviews
        sampler-calculator sampler-result sampler-studies sampler-study sampler-study-calculator search site
        site-audit site-checks site-data site-data-plot site-flags site-log site-ratifications site-raw-readings
        site-reports site-suspect-periods site-values sites surveillance-test suspect-period type-test
        type-test-file
        site-conditions
    """,
    MANAGERS: """
        analyser-add analyser-edit analyser-limits-edit batch-rule batch-undo campaign-add campaign-approve
        campaign-edit chart-designer chart-set-up comparison-add comparison-compound comparison-compound-add
        comparison-compound-remove comparison-edit comparison-level comparison-level-remove
        comparison-levels-add comparison-participant comparison-participant-add comparison-participant-remove
        design-change-add design-change-withdraw feed-edit flag-add flag-lift function-add function-correct
        fault-close first-run-dismiss older-records
        function-withdraw gas-certificate-assess import-add import-blank import-undo imports installation-edit
        limit-value-add limit-value-edit limit-value-remove method-edit metrics model-add model-edit
        monitor-details network nonconformity-close objective-add objective-edit objective-set-add
        objective-set-edit own-method-check own-method-check-add own-method-check-remove own-method-copy
        own-method-delete own-method-edit own-method-import own-method-limit-add own-method-release ratify
        ratification-withdraw record-return review-approve review-log review-queue review-sign-off sampler-result-omit
        sampler-result-withdraw sampler-study-add sampler-study-edit site-add site-edit site-objectives
        surveillance-test-extend suspect-decide token-add token-revoke type-test-withdraw user user-add
        user-edit user-password user-unlock users
        site-conditions-add site-conditions-correct site-conditions-withdraw
        analyser-delete analyser-rename campaign-correct-serial campaign-delete campaign-suspend chart-set-up-withdraw
        comparison-delete fault-reopen gas-delete gas-rename model-delete objective-choice-withdraw objective-delete
        objective-set-delete sampler-study-delete sign-off-withdraw site-delete site-rename
    """,
    OVERSEERS: """
        audit audit-event verify
    """,
    STAFF: """
        alert-unacknowledge
        alerts-acknowledge analyser-budget-compute analyser-install analyser-log-add analyser-remove
        analyser-report-add analyser-resume analyser-stop analyser-swap check-add check-choose check-correct
        comparison-again comparison-grid comparison-import comparison-template draft-discard draft-file gas-add
        gas-certificate-add gas-certificate-attach gas-certificate-correct gas-certificate-withdraw gas-edit
        gas-move import import-act import-progress import-run log-correct paper paper-forms paper-labels
        record-attach record-withdraw report-add report-choose report-kinds report-retry sampler-result-add
        sampler-result-correct site-log-add surveillance-test-add surveillance-test-correct
        surveillance-test-remedy surveillance-test-withdraw type-test-add type-test-correct visits-pack
        attachment-withdraw gas-move-withdraw remedy-withdraw
        installation-withdraw outage-edit outage-withdraw removal-withdraw
        visits-records
    """,
}

# By who may read and who may write.
API = {
    (NONE, EVERYONE): """
        budgets-try-changes calculation
    """,
    (EVERYONE, MANAGERS): """
        adjustments-list analysers-detail analysers-list calibration-functions-list chart-set-ups-list feed
        flags-list models-detail models-list monitors-detail objective-choices-list own-methods-detail
        own-methods-list ratifications-list sites-detail sites-list site-conditions-list
    """,
    (EVERYONE, NONE): """
        alerts-detail alerts-list analyser-aggregates analyser-charts analyser-export analyser-statistics
        batches-conflicts batches-detail batches-list budgets-detail calibration-functions-detail changes
        chart-set-ups-detail checks-detail checks-evaluations due-list flags-detail gas-certificates-detail
        gas-uses installations-list log-detail methods monitors-list nonconformities-detail nonconformities-list
        objectives-detail objectives-list own-methods-export own-methods-versions range-weeks-list
        ratifications-detail reminders-list reports-detail reports-pdf yearly-reviews-detail site-aggregates
        site-export site-statistics surveillance-tests-detail suspect-periods-detail suspect-periods-list
        suspect-periods-stakes sync chart-set-ups-design site-conditions-detail
        faults-detail faults-list instruments-detail instruments-list rulings-list
        installations-detail outages-detail outages-list
    """,
    (NONE, STAFF): """
        alerts-unacknowledge
        alerts-acknowledge analysers-install analysers-remove analysers-service checks-withdraw
        comparison-results-withdraw gas-certificates-withdraw log-withdraw reports-retry
        gas-entries-attachments gas-entries-list
        surveillance-tests-remedy surveillance-tests-withdraw type-tests-from-files
        attachments-withdraw gas-moves-withdraw surveillance-tests-withdraw-remedy
        installations-withdraw installations-withdraw-removal outages-correct outages-withdraw
    """,
    (EVERYONE, STAFF): """
        budgets-list gas-certificates-file gas-certificates-list gases-detail gases-list gases-moves
        reports-list yearly-reviews-list surveillance-tests-list
    """,
    (NONE, MANAGERS): """
        batches-rule batches-undo calibration-functions-withdraw checks-return design-changes-withdraw
        flags-lift ratifications-withdraw gas-certificates-assess log-return nonconformities-close own-methods-checks
        own-methods-limit-values own-methods-release own-methods-remove own-methods-remove-check
        own-methods-take-in review-approve yearly-reviews-sign-off sampler-results-withdraw surveillance-tests-extend
        faults-close suspect-periods-decide type-approvals-approve type-tests-withdraw
        comparison-compounds-remove comparison-levels-remove comparison-participants-remove site-conditions-withdraw
        analysers-delete analysers-rename chart-set-ups-withdraw comparisons-delete faults-reopen gases-delete
        gases-rename models-delete objective-choices-withdraw sampler-studies-delete sites-delete sites-rename
        type-approvals-correct-serial type-approvals-delete type-approvals-suspend yearly-reviews-withdraw-sign-off
    """,
    (PEOPLE, MANAGERS): """
        comparison-compounds-detail comparison-compounds-list comparison-levels-detail comparison-levels-list
        comparison-participants-detail comparison-participants-list comparisons-detail comparisons-list
        design-changes-list sampler-studies-detail sampler-studies-list type-approvals-detail
        type-approvals-list
    """,
    (PEOPLE, NONE): """
        comparison-evaluations-detail comparison-evaluations-list comparison-results-detail comparisons-state
        design-changes-detail sampler-results-detail sampler-studies-assessment sampler-studies-procedures
        type-approvals-assessment type-approvals-procedures type-tests-detail type-tests-file
    """,
    (NONE, PEOPLE): "sampler-studies-calculate",
    (PEOPLE, STAFF): """
        comparison-results-list sampler-results-list type-tests-list
    """,
    (EVERYONE, RECORDERS): """
        checks-attachments checks-list log-attachments log-list readings
    """,
}
