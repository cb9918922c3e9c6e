import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('analysers', '0002_faults'),
        ('calibrations', '0003_faults'),
        ('core', '0001_initial'),
        ('faults', '0001_faults'),
        ('measurements', '0003_ratified_days'),
        ('sites', '0002_faults'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name='feed',
            name='follow_checks',
            field=models.BooleanField(default=False, help_text='Zero and gain run linearly from check to check (9.8), in place of the correction between calibrations. A fading span cylinder looks like drift, so use this only if your cylinders are verified.', verbose_name='always correct by the zero and span checks'),
        ),
        migrations.AddField(
            model_name='suspectperiod',
            name='cause',
            field=models.CharField(default='', max_length=80),
        ),
        migrations.AddField(
            model_name='suspectperiod',
            name='fault',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='periods', to='faults.fault'),
        ),
        migrations.AddField(
            model_name='suspectperiod',
            name='installation',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='analysers.installation'),
        ),
        migrations.AddField(
            model_name='suspectperiod',
            name='ruling',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='faults.ruling'),
        ),
        migrations.AlterField(
            model_name='suspectperiod',
            name='analyser',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='suspectperiod_set', to='analysers.analyser'),
        ),
        migrations.AlterField(
            model_name='suspectperiod',
            name='nonconformity',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='suspect_periods', to='calibrations.nonconformity'),
        ),
        migrations.AddIndex(
            model_name='batch',
            index=models.Index(fields=['analyser', 'last_end'], name='measurement_analyse_41fb75_idx'),
        ),
        migrations.AddIndex(
            model_name='suspectperiod',
            index=models.Index(fields=['analyser', 'failed_at'], name='measurement_analyse_17e19b_idx'),
        ),
        migrations.AddIndex(
            model_name='suspectperiod',
            index=models.Index(fields=['cause'], name='measurement_cause_2c625d_idx'),
        ),
    ]
