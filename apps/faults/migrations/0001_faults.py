import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('analysers', '0002_faults'),
        ('calibrations', '0002_faults'),
        ('sites', '0002_faults'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Fault',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('bears_on', models.CharField(choices=[('channel', 'The analyser'), ('instrument', 'The instrument'), ('line', 'The sampling line and filter'), ('manifold', 'The manifold'), ('site', 'The whole site')], max_length=12)),
                ('kind', models.CharField(blank=True, max_length=40)),
                ('state', models.CharField(choices=[('open', 'Open'), ('remedied', 'Remedied'), ('closed', 'Closed by decision'), ('void', 'Void')], db_index=True, max_length=10)),
                ('opened_at', models.DateTimeField()),
                ('closed_at', models.DateTimeField(null=True)),
                ('remedy_kind', models.CharField(blank=True, max_length=40)),
                ('analyser', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='analysers.analyser')),
                ('merged_into', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='faults.fault')),
                ('remedy', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='remedied_faults', to='calibrations.check')),
                ('site', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='sites.site')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Reach',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('ended_at', models.DateTimeField(null=True)),
                ('analyser', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='analysers.analyser')),
                ('fault', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='reaches', to='faults.fault')),
            ],
        ),
        migrations.AddField(
            model_name='fault',
            name='analysers',
            field=models.ManyToManyField(related_name='faults', through='faults.Reach', to='analysers.analyser'),
        ),
        migrations.CreateModel(
            name='Ruling',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateTimeField()),
                ('end', models.DateTimeField(null=True)),
                ('decision', models.CharField(choices=[('keep', 'Keep the data'), ('correct', 'Correct the data'), ('reject', 'Reject the data')], max_length=10)),
                ('reason', models.TextField()),
                ('decided_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('replaces', models.JSONField(default=list)),
                ('follow_checks', models.BooleanField(default=False)),
                ('zero_offset', models.FloatField(default=0)),
                ('span_error_percent', models.FloatField(default=0)),
                ('gradual', models.BooleanField(default=True)),
                ('onset', models.DateTimeField()),
                ('failed_at', models.DateTimeField()),
                ('causes', models.JSONField()),
                ('bears_on', models.CharField(max_length=12)),
                ('remedy_kind', models.CharField(blank=True, max_length=40)),
                ('rules', models.PositiveSmallIntegerField(default=2)),
                ('analyser', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rulings', to='analysers.analyser')),
                ('decided_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('failure', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='calibrations.check')),
                ('installation', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='analysers.installation')),
                ('site', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='sites.site')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='StoredCheckpoint',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('content', models.JSONField()),
                ('analyser', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='analysers.analyser')),
            ],
        ),
        migrations.CreateModel(
            name='Stretch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateTimeField()),
                ('end', models.DateTimeField(null=True)),
                ('analyser', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='stretches', to='analysers.analyser')),
                ('fault', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='stretches', to='faults.fault')),
                ('installation', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='analysers.installation')),
                ('ruling', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='stretches', to='faults.ruling')),
                ('site', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='sites.site')),
            ],
            options={
                'ordering': ['start', 'pk'],
            },
        ),
        migrations.AddIndex(
            model_name='reach',
            index=models.Index(fields=['analyser', 'ended_at'], name='faults_reac_analyse_86bd68_idx'),
        ),
        migrations.AddConstraint(
            model_name='reach',
            constraint=models.UniqueConstraint(fields=('fault', 'analyser'), name='one_reach_each'),
        ),
        migrations.AddIndex(
            model_name='storedcheckpoint',
            index=models.Index(fields=['analyser', 'at'], name='faults_stor_analyse_f14cb9_idx'),
        ),
    ]
